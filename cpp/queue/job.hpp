// What a queue reports of its jobs, and what it counts.
#pragma once

#include "plan.hpp"
#include "queue/tally.hpp"

namespace tailq::TAILQ_ISA {

template <class Real>
struct Job {
  Real wait;  // -1 for a lost job, whose service time is 0
  Real service;
  Real waiting_found;  // only if waiting jobs are counted
  unsigned law;
  bool shares_service;  // with an earlier job of its batch
};

// What a queue must keep track of. Each costs time, so none is kept unasked.
struct Tracked {
  bool waiting = false, present = false;
  bool ages = false;                   // of the jobs in service
  double first_departure = -HUGE_VAL;  // earlier ones are of no interest
};

// The tails of the lengths that no Job reports: over time, and of the number in the system.
class Lengths {
 public:
  Lengths(const Question& question, bool counts_waiting)
      : tracked{counts_waiting, question.system_thresholds.size() > 0},
        over_time(question.over_time),
        waiting(question.thresholds),
        present(question.system_thresholds) {}

  const Tracked tracked;
  const bool over_time;
  Tally<double> waiting, present;
};

}  // namespace tailq::TAILQ_ISA
