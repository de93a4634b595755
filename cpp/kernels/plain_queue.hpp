// A queue under its own laws, run into its steady state.
#pragma once

#include "kernels/servers.hpp"
#include "kernels/tally.hpp"

namespace tailq::TAILQ_ISA {

// Runs the queue from empty and shows each job to observers.
template <class Servers>
class PlainQueue {
 public:
  using Real = typename Servers::Real;

  struct Job {
    Real wait, service, gap;  // the gap is to the next arrival
    unsigned law;
  };

  PlainQueue(const PlainPlan& plan, Random& random, bool keep_ages)
      : servers(plan.model, random, keep_ages),
        plan_(plan),
        random_(random),
        gaps_(*plan.model.arrival.law, random),
        busy_(plan.question.busy_thresholds),
        // The random part keeps blocks apart even where the queue itself is periodic.
        warm_up_(plan.run.warm_up + random.below(plan.run.warm_up / 8 + 1)),
        steps_((plan.run.jobs + kLanesOf<Real> - 1) / kLanesOf<Real>) {}

  template <class After>
  void warm_up(After after) {
    warm_up([] {}, after);
  }
  template <class Before, class After>
  void warm_up(Before before, After after) {
    for (std::int64_t i = 0; i < warm_up_; ++i) {
      before();
      after(step(gaps_.next<Real>()));
    }
  }

  // Calls before() as each job arrives, and after(job) once it has been placed.
  template <class Before, class After>
  void run(Before before, After after) {
    if (plan_.question.busy_thresholds.size() > 0) return run_counting_busy(before, after);
    for (std::int64_t i = 0; i < steps_; ++i) {
      before();
      after(step(gaps_.next<Real>()));
    }
  }

  double observed_jobs() const { return static_cast<double>(steps_) * kLanesOf<Real>; }
  std::int64_t simulated_jobs() const { return (warm_up_ + steps_) * kLanesOf<Real>; }

  void append_busy_tails(std::vector<double>& out) const {
    busy_.append_tails(1 / observed_jobs(), out);
  }

  Servers servers;

 private:
  TAILQ_INLINE Job step(const Real& gap) {
    const Real wait = servers.wait();
    const auto admitted = servers.admit(servers.choose(), gap);
    return {wait, admitted.service, gap, admitted.law};
  }

  // Counting costs O(c), so it samples: every few gaps, at the end or at a uniform moment.
  template <class Before, class After>
  void run_counting_busy(Before before, After after) {
    const std::int64_t stride = 1 + plan_.model.servers() / 16;
    std::int64_t until_count = random_.below(stride);
    for (std::int64_t i = 0; i < steps_; ++i) {
      before();
      const Real gap = gaps_.next<Real>();
      if (until_count-- > 0) {
        after(step(gap));
        continue;
      }
      until_count = stride - 1;
      const bool over_time = plan_.question.over_time;
      Job job = step(0.0);
      const Real moment = over_time ? gap * random_.uniform() : gap;
      busy_.add(servers.busy_after(moment), (over_time ? gap : 1.0) * static_cast<double>(stride));
      servers.advance(job.gap = gap);
      after(job);
    }
  }

  const PlainPlan& plan_;
  Random& random_;
  Sampler gaps_;
  Tally<Real> busy_;
  std::int64_t warm_up_, steps_;
};

}  // namespace tailq::TAILQ_ISA
