// Plain simulation of a queue in its steady state.
#pragma once

#include <deque>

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
    for (std::int64_t i = 0; i < warm_up_; ++i) after(step(gaps_.next<Real>()));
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

// One queue's waiting jobs, each held as the time at which its service will start.
class WaitingLine {
 public:
  void observe(double wait, double gap, double tie, bool over_time, Tally<double>& tally) {
    if (starts_.empty()) now_ = 0;
    if (wait > tie) starts_.push_back(now_ + wait);
    const double next_arrival = now_ + gap;
    for (; !starts_.empty() && starts_.front() <= next_arrival + tie; starts_.pop_front()) {
      if (over_time) tally.add(length(), starts_.front() - now_);
      now_ = starts_.front();
    }
    tally.add(length(), over_time ? next_arrival - now_ : 1);
    now_ = next_arrival;
  }

 private:
  double length() const { return static_cast<double>(starts_.size()); }

  std::deque<double> starts_;
  double now_ = 0;
};

// Means, each over jobs: one for each threshold, then one for each busy threshold. Over time, a
// mean is the time spent above the threshold for each job.
template <class Servers>
BlockSums simulate_plain(const PlainPlan& plan, const Block& block) {
  using Real = typename Servers::Real;
  using Job = typename PlainQueue<Servers>::Job;
  const Question& question = plan.question;
  Random random(block);
  PlainQueue<Servers> queue(plan, random, false);
  BlockSums sums;

  if (question.quantity == Quantity::waiting_jobs) {
    Tally<double> tally(question.thresholds);
    WaitingLine lines[kLanesOf<Real>];
    const auto observe = [&](const Job& job) {
      if (question.thresholds.size() == 0) return;
      for (int i = 0; i < kLanesOf<Real>; ++i) {
        lines[i].observe(lane(job.wait, i), lane(job.gap, i), plan.model.tie, question.over_time,
                         tally);
      }
    };
    queue.warm_up(observe);
    tally.clear();
    queue.run([] {}, observe);
    tally.append_tails(1 / queue.observed_jobs(), sums.means);
  } else {
    Tally<Real> tally(question.thresholds);
    const bool sojourn = question.quantity == Quantity::sojourn;
    queue.warm_up([](const Job&) {});
    queue.run([] {},
              [&](const Job& job) { tally.add(sojourn ? job.wait + job.service : job.wait, 1.0); });
    tally.append_tails(1 / queue.observed_jobs(), sums.means);
  }
  queue.append_busy_tails(sums.means);
  sums.jobs = queue.simulated_jobs();
  return sums;
}

}  // namespace tailq::TAILQ_ISA
