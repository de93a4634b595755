// Plain simulation of tails: run the queue and count.
#pragma once

#include "kernels/plain_queue.hpp"

namespace tailq::TAILQ_ISA {

inline bool asks_one_wait(const Question& question) {
  return question.quantity == Quantity::wait && question.largest == Largest::none &&
         question.thresholds.size() == 1 && question.thresholds[0] >= 0;
}

// simulate_plain for the commonest question, with nothing else in its loop.
inline BlockSums simulate_one_wait(const PlainPlan& plan, const Block& block) {
  Random random(block);
  PlainQueue<SortedServers> queue(plan, random, false);
  const double exceeded = queue.count_waits(plan.question.thresholds[0]);
  BlockSums sums;
  sums.means = {exceeded / queue.observed_jobs(), 0.0, exp(random.log_weight)};
  sums.jobs = queue.simulated_jobs();
  return sums;
}

// Means, each over jobs: one for each threshold, one for each system threshold, and what a tail
// may be divided by: the c-cycles started, or else the jobs admitted. Over time, a mean is the time
// spent above the threshold. The block's weight comes last.
template <class Servers>
BlockSums simulate_plain(const PlainPlan& plan, const Block& block) {
  using Real = typename Servers::Real;
  using Job = typename PlainQueue<Servers>::Job;
  const Question& question = plan.question;
  const Quantity quantity = question.quantity;
  Random random(block);
  PlainQueue<Servers> queue(plan, random, false,
                            quantity == Quantity::waiting_jobs && question.thresholds.size() > 0);
  Tally<Real> tally(question.thresholds);
  const auto value_of = [quantity](const Job& job) {
    if (quantity == Quantity::wait) return job.wait;
    return quantity == Quantity::sojourn ? job.wait + job.service : job.waiting_found;
  };
  const auto nothing = [](const auto&...) {};
  Real record = 0.0, base = 0.0;

  if (question.largest == Largest::in_cycle) {
    const auto observe = [&](const Job& job) {
      const auto goes_on = job.wait > plan.model.tie;
      tally.add(select(goes_on, -1.0, record), 1.0);
      record = select(goes_on, max(record, value_of(job)), 0.0);
    };
    queue.warm_up(nothing, observe);
    tally.clear();
    queue.run([&] { base += select(queue.servers.starts_cycle(), 1.0, 0.0); }, observe);
  } else if (question.largest == Largest::in_window) {
    std::int64_t in_window = 0;
    queue.warm_up(nothing, nothing);
    queue.run(nothing, [&](const Job& job) {
      record = max(record, value_of(job));
      if (++in_window < question.window) return;
      tally.add(record, static_cast<double>(in_window));
      record = 0.0;
      in_window = 0;
    });
  } else {
    queue.warm_up(nothing, nothing);
    queue.run(nothing, [&](const Job& job) {
      tally.add(value_of(job), 1.0);
      if constexpr (kLanesOf<Real> == 1) base += job.wait >= 0;
    });
  }

  BlockSums sums;
  const double share = 1 / queue.observed_jobs();
  if (question.over_time) {
    queue.waiting_over_time.append_tails(share, sums.means);
  } else {
    tally.append_tails(share, sums.means);
  }
  queue.append_system_tails(sums.means);
  sums.means.push_back(sum_of_lanes(base) * share);
  sums.means.push_back(exp(random.log_weight));
  sums.jobs = queue.simulated_jobs();
  return sums;
}

}  // namespace tailq::TAILQ_ISA
