// The chain of (busy, waiting) under a timetable, with exponential service and patience, carried
// forward by uniformisation (Jensen, 1953). All terms are positive. Chances below a tolerance are
// dropped, which alone limits the accuracy and keeps the states few.
#pragma once

#include <vector>

#include "block.hpp"
#include "timetable.hpp"

namespace tailq {

struct ShiftRates {
  Timetable timetable;
  double arrival, abandonment;
  std::vector<double> stages;    // the shares of an interval at which all but its last stage end
  std::vector<double> services;  // by interval and stage
  double room, tie, tolerance;
  TAILQ_FIELDS(timetable, arrival, abandonment, stages, services, room, tie, tolerance)

  void check() const {
    require(arrival >= 0 && abandonment >= 0 && room >= 0 && tolerance > 0, "bad rates");
    require(services.size() == timetable.size() * (stages.size() + 1), "a rate for each stage");
    for (const double service : services) require(service > 0, "bad service rate");
  }
};

// Chances for the counts from `first` on.
struct Row {
  std::size_t first = 0;
  std::vector<double> chances;

  std::size_t end() const { return first + chances.size(); }
};

// Row 0 goes by the number in the system, with no more busy than `servers`. In row r there are r
// more busy, who finish their jobs off duty; it goes by `servers` plus the number waiting.
struct ShiftLaw {
  double time = 0;
  std::size_t servers = 0;
  std::vector<Row> rows;
};

// What has become of a job by a horizon; the last three since the one before.
struct Fate {
  double waiting = 0, in_service = 0, abandoned = 0, started = 0, time_in_line = 0;
};

struct Followed {
  double lost = 0, duration = 0;  // after that long, nothing was left in line or it was the horizon
  std::vector<Fate> fates;
};

class ShiftChain {
 public:
  explicit ShiftChain(ShiftRates rates) : rates_(std::move(rates)) {}

  // With that many fresh jobs.
  ShiftLaw start(double time, std::size_t jobs) const;

  // `mean` gets the average law on the way, which must then lie within one interval.
  ShiftLaw advanced(ShiftLaw law, double until, const Stop& stop, ShiftLaw* mean = nullptr) const;

  // A job that arrives to find this law, and leaves at the rate `impatience`. Horizons count from
  // its arrival, and the last may be infinite. It meets the mean service rate of each interval.
  Followed follow(ShiftLaw law, const std::vector<double>& horizons, double impatience,
                  const Stop& stop) const;

 private:
  // At constant rates. `integral` gains that of the law over time.
  void pass(ShiftLaw& law, double arrival, double service, double until, const Stop& stop,
            std::vector<Row>* integral) const;
  double mean_service(const Shift& shift) const;

  ShiftRates rates_;
};

}  // namespace tailq
