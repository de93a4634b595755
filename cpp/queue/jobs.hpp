// The policies for what comes to a queue. The caller holds their state, a number. Each offers:
//   initial_state()  as in the steady state, just after an arrival
//   gap(state)       moves on to the next job, and returns the time that follows it
//   services         for the line to draw that job's service time from
#pragma once

#include "queue/draws.hpp"

namespace tailq::TAILQ_ISA {

// Service times have nothing to do with arrivals, which may have phases and batches.
class IndependentJobs {
 public:
  IndependentJobs(const Model& model, Random& random)
      : services(model.service, random),
        arrivals_(model.arrivals, random),
        renewal_gaps_(arrivals_.renewal_gaps()) {}

  unsigned initial_state() { return arrivals_.initial_state(); }

  TAILQ_INLINE double gap(unsigned& state) {
    if (renewal_gaps_) return renewal_gaps_->next();
    double no_ratio = 0;
    return arrivals_.gap(state, no_ratio);
  }

  ServiceDraws services;

 private:
  ArrivalDraws arrivals_;
  Sampler* const renewal_gaps_;
};

// The stationary bootstrap of Politis and Romano (1994).
class RecordedDraws {
 public:
  RecordedDraws(const Model& model, Random& random) : jobs_(*model.recorded), random_(random) {}

  unsigned initial_state() { return static_cast<unsigned>(random_.below(jobs_.rows())); }

  TAILQ_INLINE double gap(unsigned& row) {
    row =
        random_.uniform() < jobs_.jump ? initial_state() : static_cast<unsigned>(jobs_.after(row));
    services.time = jobs_.services[row];
    return jobs_.gaps[row];
  }

  GivenService services;

 private:
  const RecordedJobs& jobs_;
  Random& random_;
};

class ModulatedDraws {
 public:
  ModulatedDraws(const Model& model, Random& random) : jobs_(*model.modulated), random_(random) {
    times_.reserve(2 * jobs_.states.size());
    for (const JobState& state : jobs_.states) {
      times_.emplace_back(*state.service, random);
      times_.emplace_back(*state.gap, random);
    }
  }

  unsigned initial_state() { return jobs_.initial.pick(random_.uniform()); }

  TAILQ_INLINE double gap(unsigned& state) {
    state = jobs_.states[state].next.pick(random_.uniform());
    services.time = times_[2 * state].next();
    return times_[2 * state + 1].next();
  }

  GivenService services;

 private:
  const ModulatedJobs& jobs_;
  Random& random_;
  std::vector<Sampler> times_;
};

}  // namespace tailq::TAILQ_ISA
