// Twisted c-cycle simulation (Sadowsky and Szpankowski, 1989), with resampling between levels.
// docs/methods.md derives it.
#pragma once

#include <numeric>

#include "kernels/plain_queue.hpp"
#include "kernels/starts.hpp"
#include "kernels/walkers.hpp"

namespace tailq::TAILQ_ISA {

// Follows the picked paths until each has ended or passed `level`; a lane that falls free takes the
// next one. Returns the number of steps.
template <class Walk>
std::int64_t climb(Walk& walker, Population& paths, const std::vector<unsigned>& picks,
                   double level, int steps_per_check, Population& survivors) {
  constexpr int kWidth = kLanesOf<typename Walk::Real>;
  survivors.clear();
  std::int64_t steps = 0;
  std::size_t next = 0;
  for (unsigned occupied = 0;;) {
    const unsigned alive = lane_bits(walker.alive());
    const unsigned passed = alive & lane_bits(walker.level() > level);
    for_each_lane(passed, [&](int at) {
      walker.save(at, survivors.add());
      walker.retire(at);
    });
    occupied = alive & ~passed;
    if (next < picks.size()) {
      for_each_lane(~occupied & ((1u << kWidth) - 1), [&](int at) {
        if (next == picks.size()) return;
        walker.load(at, paths[picks[next++]]);
        occupied |= 1u << at;
      });
    }
    if (occupied == 0) return steps;
    // One lane has nobody to wait for, and checks after every step.
    const int run = kWidth == 1 ? 1 : steps_per_check;
    for (int i = 0; i < run; ++i) walker.step();
    steps += run * __builtin_popcount(occupied);
  }
}

template <class Walk>
std::int64_t follow_cycles(const CyclePlan& plan, CycleStarts& starts, std::size_t server_state,
                           Random& random, Walk& walker) {
  if (starts.seen() == 0) return 0;
  const double scarcity =
      min(plan.copies_per_start * static_cast<double>(starts.seen()) / plan.stages[0].paths, 1.0);
  const auto paths_for = [&](const Stage& stage) {
    return max(stage.paths * scarcity, min(stage.paths, kLanes));
  };

  Population paths(server_state), survivors(server_state);
  starts.launch(paths_for(plan.stages[0]), paths);
  for (std::size_t path = 0; path < paths.size(); ++path) walker.prepare_start(paths[path]);
  std::vector<unsigned> picks(paths.size());
  std::iota(picks.begin(), picks.end(), 0u);

  std::int64_t steps = 0;
  for (std::size_t stage = 0; stage < plan.stages.size() && paths.size() > 0; ++stage) {
    if (stage > 0) resample(paths, paths_for(plan.stages[stage]), random, picks);
    steps += climb(walker, paths, picks, plan.stages[stage].level, plan.steps_per_check, survivors);
    std::swap(paths, survivors);
  }
  return steps / Walk::kStepsPerJob;
}

// Means as in simulate_plain, scaled, and counting only the jobs that wait. For sojourn times there
// follows, for each service law, the share of jobs that get it without waiting. For the largest
// value in a window, the mean is that of min(jobs since the cycle's last exceedance, window) /
// window over exceedances: the chance of a window that holds one, were they all from one cycle.
template <class Servers, template <class> class Walk>
BlockSums simulate_cycles(const CyclePlan& plan, const Block& block) {
  using Real = typename Servers::Real;
  using Job = typename PlainQueue<Servers>::Job;
  Random random(block);
  PlainQueue<Servers> queue(plan.plain, random, weighs_by_age(plan.twisted));
  CycleStarts starts(plan, queue.servers.state_size(), random);
  const bool sojourn = plan.plain.question.quantity == Quantity::sojourn;
  std::vector<Real> prompt_jobs(sojourn ? plan.twisted.service.times.size() : 0, Real(0.0));

  queue.warm_up([] {}, [](const Job&) {});
  queue.run(
      [&] {
        for_each_lane(lane_bits(queue.servers.starts_cycle()),
                      [&](int at) { starts.add(queue.servers, at, queue.arrival_state); });
      },
      [&](const Job& job) {
        if (sojourn) prompt_jobs[job.law] += select(job.wait > plan.twisted.tie, 0.0, 1.0);
      });

  Walk<Servers> walker(plan, random);
  BlockSums sums;
  sums.jobs = queue.simulated_jobs() +
              follow_cycles(plan, starts, queue.servers.state_size(), random, walker);
  sums.cycle_starts = starts.seen();
  walker.tally.append_tails(1 / queue.observed_jobs(), sums.means);
  queue.append_system_tails(sums.means);
  sums.means.push_back(static_cast<double>(starts.seen()) / queue.observed_jobs());
  for (const Real& jobs : prompt_jobs) {
    sums.means.push_back(sum_of_lanes(jobs) / queue.observed_jobs());
  }
  return sums;
}

}  // namespace tailq::TAILQ_ISA
