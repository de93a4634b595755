// A queue under its own laws, run into its steady state.
#pragma once

#include "kernels/headcount.hpp"
#include "kernels/sorted_servers.hpp"
#include "kernels/tally.hpp"
#include "kernels/tree_servers.hpp"

namespace tailq::TAILQ_ISA {

// Runs the queue from empty and shows each job to observers.
template <class Servers>
class PlainQueue {
 public:
  using Real = typename Servers::Real;

  struct Job {
    Real wait;  // -1 for a lost job, whose service time is 0
    Real service;
    Real waiting_found;  // only if waiting jobs are counted
    unsigned law;
  };

  PlainQueue(const PlainPlan& plan, Random& random, bool keep_ages, bool count_waiting = false)
      : servers(plan.model, random, keep_ages),
        waiting_over_time(plan.question.thresholds),
        model_(plan.model),
        over_time_(plan.question.over_time),
        tallies_waiting_(count_waiting && over_time_),
        counts_waiting_(count_waiting || model_.waiting_room < HUGE_VAL),
        counts_system_(plan.question.system_thresholds.size() > 0),
        arrivals_(model_.arrivals, random),
        in_system_(plan.question.system_thresholds),
        // The random part keeps blocks apart even where the queue itself is periodic.
        warm_up_(plan.warm_up + random.below(plan.warm_up / 8 + 1)),
        steps_((plan.jobs + kLanesOf<Real> - 1) / kLanesOf<Real>) {
    arrival_state = arrivals_.initial_state();
  }

  // These call before() as each job arrives, and after(job) once it has been placed.
  template <class Before, class After>
  void warm_up(Before before, After after) {
    take_steps(warm_up_, before, after);
    in_system_.clear();
    waiting_over_time.clear();
  }
  template <class Before, class After>
  void run(Before before, After after) {
    take_steps(steps_, before, after);
  }

  // Warms up, then counts the waits above a threshold.
  double count_waits(double threshold) {
    servers.count_waits(warm_up_, arrivals_.renewal_gaps(), threshold);
    return servers.count_waits(steps_, arrivals_.renewal_gaps(), threshold);
  }

  double observed_jobs() const { return static_cast<double>(steps_) * kLanesOf<Real>; }
  std::int64_t simulated_jobs() const { return (warm_up_ + steps_) * kLanesOf<Real>; }

  void append_system_tails(std::vector<double>& out) const {
    in_system_.append_tails(1 / observed_jobs(), out);
  }

  Servers servers;
  unsigned arrival_state;
  Tally<double> waiting_over_time;

 private:
  template <class Before, class After>
  TAILQ_INLINE void take_steps(std::int64_t steps, Before before, After after) {
    const bool counts = counts_waiting_ || counts_system_;
    for (std::int64_t i = 0; i < steps; ++i) {
      before();
      Real no_ratio = 0.0;
      const Real gap = arrivals_.gap(arrival_state, no_ratio);
      after(__builtin_expect(counts, 0) ? step_counting(gap) : step(gap));
    }
  }

  TAILQ_INLINE Job step(const Real& gap) {
    const Real wait = servers.wait();
    const auto admitted = servers.admit(servers.choose(), gap);
    return {wait, admitted.service, 0.0, admitted.law};
  }

  __attribute__((noinline)) Job step_counting(Real gap) {
    Job job = finds_room() ? step(gap) : lose(gap);
    const double tie = model_.tie;
    for (int i = 0; counts_waiting_ && i < kLanesOf<Real>; ++i) {
      set_lane(job.waiting_found, i, waiting_[i].size());
      waiting_[i].add(lane(job.wait, i), tie);
      waiting_[i].advance(lane(gap, i), tie, [&](double jobs, double duration) {
        if (tallies_waiting_) waiting_over_time.add(jobs, duration);
      });
    }
    for (int i = 0; counts_system_ && i < kLanesOf<Real>; ++i) {
      if (!over_time_) in_system_.add(system_[i].size(), 1);
      system_[i].add(lane(job.wait, i) + lane(job.service, i), tie);
      system_[i].advance(lane(gap, i), tie, [&](double jobs, double duration) {
        if (over_time_) in_system_.add(jobs, duration);
      });
    }
    return job;
  }

  // Only a single lane can have a finite room.
  bool finds_room() const {
    return waiting_[0].size() < model_.waiting_room || lane(servers.wait(), 0) <= model_.tie;
  }

  Job lose([[maybe_unused]] const Real& gap) {
    if constexpr (kLanesOf<Real> == 1) servers.advance(gap);
    return {-1.0, 0.0, 0.0, 0};
  }

  const Model& model_;
  bool over_time_, tallies_waiting_, counts_waiting_, counts_system_;
  ArrivalDraws arrivals_;
  WaitingJobs waiting_[kLanesOf<Real>];
  JobsInSystem system_[kLanesOf<Real>];
  Tally<double> in_system_;
  std::int64_t warm_up_, steps_;
};

}  // namespace tailq::TAILQ_ISA
