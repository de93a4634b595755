// Plain simulation of tails: run the queue and count.
#pragma once

#include <deque>

#include "kernels/plain_queue.hpp"

namespace tailq::TAILQ_ISA {

// One queue's waiting jobs, each held as the time at which its service will start.
class WaitingLine {
 public:
  double length() const { return static_cast<double>(starts_.size()); }

  // Adds a job and moves on to the next arrival, calling lasts(length, duration) on the way.
  template <class Lasts>
  void pass(double wait, double gap, double tie, Lasts lasts) {
    if (starts_.empty()) now_ = 0;
    if (wait > tie) starts_.push_back(now_ + wait);
    const double next_arrival = now_ + gap;
    for (; !starts_.empty() && starts_.front() <= next_arrival + tie; starts_.pop_front()) {
      lasts(length(), starts_.front() - now_);
      now_ = starts_.front();
    }
    lasts(length(), next_arrival - now_);
    now_ = next_arrival;
  }

 private:
  std::deque<double> starts_;
  double now_ = 0;
};

// Tallies value_of(job) for each job, or its largest in each c-cycle or window.
template <class Servers, class ValueOf>
void tally_arrivals(const PlainPlan& plan, PlainQueue<Servers>& queue, ValueOf value_of,
                    BlockSums& sums) {
  using Real = typename Servers::Real;
  using Job = typename PlainQueue<Servers>::Job;
  const Question& question = plan.question;
  Tally<Real> tally(question.thresholds);
  Real record = 0.0, starts = 0.0;

  if (question.largest == Largest::in_cycle) {
    const auto observe = [&](const Job& job) {
      const auto goes_on = job.wait > plan.model.tie;
      tally.add(select(goes_on, -1.0, record), 1.0);
      record = select(goes_on, max(record, value_of(job)), 0.0);
    };
    queue.warm_up(observe);
    tally.clear();
    queue.run([&] { starts += select(queue.servers.exactly_one_idle(), 1.0, 0.0); }, observe);
  } else {
    queue.warm_up(value_of);
    std::int64_t in_window = 0;
    const auto observe_window = [&](const Job& job) {
      record = max(record, value_of(job));
      if (++in_window < question.window) return;
      tally.add(record, static_cast<double>(in_window));
      record = 0.0;
      in_window = 0;
    };
    if (question.largest == Largest::in_window) {
      queue.run([] {}, observe_window);
    } else {
      queue.run([] {}, [&](const Job& job) { tally.add(value_of(job), 1.0); });
    }
  }
  tally.append_tails(1 / queue.observed_jobs(), sums.means);
  queue.append_busy_tails(sums.means);
  sums.means.push_back(sum_of_lanes(starts) / queue.observed_jobs());
}

// Means, each over jobs: one for each threshold, one for each busy threshold, and the c-cycles
// started, if they were counted. Over time, a mean is the time spent above the threshold.
template <class Servers>
BlockSums simulate_plain(const PlainPlan& plan, const Block& block) {
  using Real = typename Servers::Real;
  using Job = typename PlainQueue<Servers>::Job;
  const Question& question = plan.question;
  Random random(block);
  PlainQueue<Servers> queue(plan, random, false);
  BlockSums sums;
  sums.jobs = queue.simulated_jobs();

  if (question.quantity != Quantity::waiting_jobs || question.thresholds.size() == 0) {
    const bool sojourn = question.quantity == Quantity::sojourn;
    const auto time = [=](const Job& job) { return sojourn ? job.wait + job.service : job.wait; };
    tally_arrivals(plan, queue, time, sums);
    return sums;
  }
  WaitingLine lines[kLanesOf<Real>];
  const auto pass = [&](const Job& job, auto lasts) {
    Real found = 0.0;
    for (int i = 0; i < kLanesOf<Real>; ++i) {
      set_lane(found, i, lines[i].length());
      lines[i].pass(lane(job.wait, i), lane(job.gap, i), plan.model.tie, lasts);
    }
    return found;
  };
  const auto length_found = [&](const Job& job) { return pass(job, [](double, double) {}); };
  if (!question.over_time) {
    tally_arrivals(plan, queue, length_found, sums);
    return sums;
  }
  Tally<double> tally(question.thresholds);
  const auto lasts = [&](double length, double duration) { tally.add(length, duration); };
  queue.warm_up(length_found);
  queue.run([] {}, [&](const Job& job) { pass(job, lasts); });
  tally.append_tails(1 / queue.observed_jobs(), sums.means);
  queue.append_busy_tails(sums.means);
  return sums;
}

}  // namespace tailq::TAILQ_ISA
