// Plain simulation up to a fixed time: independent paths of the event kernel, each seen once.
#pragma once

#include "queue/event_queue.hpp"

namespace tailq {

struct AtTimePlan {
  Model model;
  Question question;
  double time;
  std::int64_t initial_jobs, paths;
  TAILQ_FIELDS(model, question, time, initial_jobs, paths)

  void check() const {
    require(model.discipline == Discipline::fifo, "only FIFO knows a wait in advance");
    require(std::isfinite(time) && paths > 0, "nothing to simulate");
  }
};

}  // namespace tailq

namespace tailq::TAILQ_ISA {

// Means, each over paths: one for each threshold, one for each system threshold, and whether a job
// would count.
inline BlockSums simulate_at_time(const AtTimePlan& plan, const Block& block) {
  const bool of_waits = plan.question.quantity == Quantity::wait;
  const auto nothing = [](const auto&...) {};
  Random random(block);
  Lengths lengths(plan.question, !of_waits);
  Tally<double> tally(plan.question.thresholds);
  EventQueue<FifoLine<>> queue(plan.model, lengths.tracked, random);
  const FifoLine<> empty = queue.line;
  BlockSums sums;
  double admitted = 0;
  for (std::int64_t path = 0; path < plan.paths; ++path) {
    queue.line = empty;
    queue.draw_arrival_state();
    for (std::int64_t job = 0; job < plan.initial_jobs; ++job, ++sums.jobs) queue.arrive(nothing);
    double left = plan.time;
    for (double gap; (gap = queue.draw_gap()) <= left; left -= gap, ++sums.jobs) {
      queue.pass(gap, nothing, nothing);
      queue.arrive(nothing);
    }
    queue.pass(left, nothing, nothing);
    lengths.present.add(queue.line.present(), 1);
    queue.arrive([&](const Job<double>& job) {
      admitted += counts(job, plan.question);
      tally.add(of_waits ? time_of(job, plan.question) : job.waiting_found, 1);
    });
  }
  const double share = 1 / static_cast<double>(plan.paths);
  tally.append_tails(share, sums.means);
  lengths.present.append_tails(share, sums.means);
  sums.means.push_back(admitted * share);
  return sums;
}

}  // namespace tailq::TAILQ_ISA

TAILQ_ESTIMATOR(at_time, AtTimePlan)
