// What holds in each interval of a period that repeats from time 0.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "record.hpp"

namespace tailq {

struct Timetable {
  double interval;
  std::vector<double> paces;  // the arrival rate over its mean; only a Poisson stream has any but 1
  std::vector<unsigned> servers, laws;
  TAILQ_FIELDS(interval, paces, servers, laws)

  std::size_t size() const { return servers.size(); }

  void check() const {
    require(interval > 0 && size() > 0 && paces.size() == size() && laws.size() == size(),
            "a pace, servers and a law for each interval");
    require(*std::max_element(servers.begin(), servers.end()) > 0, "there must be a server");
    for (const double pace : paces) require(pace >= 0 && std::isfinite(pace), "bad pace");
  }
};

// An interval on the clock. A timetable with only one never changes.
class Shift {
 public:
  Shift(const Timetable& timetable, double time) : timetable_(&timetable) {
    const auto size = static_cast<double>(timetable.size());
    number_ = size > 1 ? std::floor(time / timetable.interval) : HUGE_VAL;
    index_ = size > 1 ? static_cast<std::size_t>(number_ - size * std::floor(number_ / size)) : 0;
  }

  std::size_t index() const { return index_; }
  double end() const { return (number_ + 1) * timetable_->interval; }
  double pace() const { return timetable_->paces[index_]; }
  unsigned servers() const { return timetable_->servers[index_]; }
  unsigned law() const { return timetable_->laws[index_]; }

  void next() {
    ++number_;
    if (++index_ == timetable_->size()) index_ = 0;
  }

 private:
  const Timetable* timetable_;
  double number_;
  std::size_t index_;
};

}  // namespace tailq
