// Fills the core's records from Python's dicts, lists, arrays and strings.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <sstream>
#include <string>

#include "grid.hpp"
#include "law.hpp"

namespace tailq {

namespace py = pybind11;

using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

inline std::vector<double> to_vector(const Doubles& array) {
  return {array.data(), array.data() + array.size()};
}

inline std::vector<std::string> split_names(const char* list) {
  std::vector<std::string> names;
  std::istringstream stream(list);
  for (std::string name; std::getline(stream >> std::ws, name, ',');) names.push_back(name);
  return names;
}

template <template <class...> class Template, class T>
constexpr bool kIsA = false;
template <template <class...> class Template, class... Parts>
constexpr bool kIsA<Template, Template<Parts...>> = true;

template <class T, class = void>
constexpr bool kIsRecord = false;
template <class T>
constexpr bool kIsRecord<T, std::void_t<decltype(T::kFieldNames)>> = true;

template <class T, class = void>
constexpr bool kHasCheck = false;
template <class T>
constexpr bool kHasCheck<T, std::void_t<decltype(&T::check)>> = true;

template <class T>
T read(py::handle value);

// Every field must be there and no other, so that none is ever ignored.
template <class Record>
Record read_record(const py::dict& items) {
  static const std::vector<std::string> names = split_names(Record::kFieldNames);
  const auto has = [&](const std::string& name) { return items.contains(name); };
  if (items.size() != names.size() || !std::all_of(names.begin(), names.end(), has)) {
    throw std::invalid_argument(std::string("a record needs just these: ") + Record::kFieldNames);
  }
  Record record{};
  auto name = names.begin();
  std::apply(
      [&](auto&... field) {
        ((field = read<std::decay_t<decltype(field)>>(items[(name++)->c_str()])), ...);
      },
      record.fields());
  if constexpr (kHasCheck<Record>) record.check();
  return record;
}

template <class T>
T read(py::handle value) {
  if constexpr (kIsRecord<T>) {
    return read_record<T>(value.cast<py::dict>());
  } else if constexpr (std::is_enum_v<T>) {
    static const std::vector<std::string> names = split_names(names_of(T{}));
    const auto found = std::find(names.begin(), names.end(), value.cast<std::string>());
    if (found == names.end()) throw std::invalid_argument(std::string("not in ") + names_of(T{}));
    return static_cast<T>(found - names.begin());
  } else if constexpr (std::is_same_v<T, std::vector<double>> || std::is_same_v<T, Grid> ||
                       std::is_same_v<T, AliasTable>) {
    return T(to_vector(value.cast<Doubles>()));
  } else if constexpr (std::is_same_v<T, std::vector<float>>) {
    const auto array = value.cast<Doubles>();
    return T(array.data(), array.data() + array.size());
  } else if constexpr (kIsA<std::vector, T>) {
    T items;
    for (const py::handle item : value) items.push_back(read<typename T::value_type>(item));
    return items;
  } else if constexpr (kIsA<std::optional, T>) {
    return value.is_none() ? T{} : T{read<typename T::value_type>(value)};
  } else {
    return value.cast<T>();
  }
}

}  // namespace tailq
