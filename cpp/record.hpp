// Python hands the core plain data: a dict for each record, and a string for each enum. These
// macros give the names, and python/read.hpp does the rest. A record may also have a check(), which
// throws std::invalid_argument for data that could make a kernel misbehave.
#pragma once

#include <tuple>

#include "require.hpp"

#define TAILQ_FIELDS(...)                                  \
  static constexpr const char* kFieldNames = #__VA_ARGS__; \
  auto fields() { return std::tie(__VA_ARGS__); }

#define TAILQ_ENUM(Name, ...)      \
  enum class Name { __VA_ARGS__ }; \
  constexpr const char* names_of(Name) { return #__VA_ARGS__; }
