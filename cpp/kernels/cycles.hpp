// Twisted c-cycle simulation (Sadowsky and Szpankowski, 1989), with resampling between levels.
// docs/methods.md derives it.
#pragma once

#include <numeric>

#include "kernels/cycles/fading.hpp"
#include "kernels/cycles/one_lane.hpp"
#include "kernels/cycles/starts.hpp"
#include "kernels/cycles/walkers.hpp"
#include "queue/plain_run.hpp"

namespace tailq::TAILQ_ISA {

// Follows the picked paths until each has ended or passed `level`; a lane that falls free takes the
// next one. Returns the number of steps.
template <class Walk>
TAILQ_HOT std::int64_t climb(Walk& walker, Population& paths, const std::vector<unsigned>& picks,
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
  if (starts.stored() == 0) return 0;
  const double scarcity =
      min(plan.copies_per_start * static_cast<double>(starts.stored()) / plan.stages[0].paths, 1.0);
  const auto paths_for = [&](const Stage& stage) {
    return max(stage.paths * scarcity, min(stage.paths, kLanes));
  };

  Population paths(server_state), survivors(server_state);
  walker.log_mass = starts.launch(paths_for(plan.stages[0]), paths);
  for (std::size_t path = 0; path < paths.size(); ++path) walker.prepare_start(paths[path]);
  std::vector<unsigned> picks(paths.size());
  std::iota(picks.begin(), picks.end(), 0u);

  std::int64_t steps = 0;
  for (std::size_t stage = 0; stage < plan.stages.size() && paths.size() > 0; ++stage) {
    if (stage > 0) walker.log_mass -= resample(paths, paths_for(plan.stages[stage]), random, picks);
    steps += climb(walker, paths, picks, plan.stages[stage].level, plan.steps_per_check, survivors);
    std::swap(paths, survivors);
  }
  return steps / Walk::kStepsPerJob;
}

template <class Queue, class Walk>
BlockSums gather_and_follow(const CyclePlan& plan, const Block& block) {
  using Real = typename Queue::Real;
  Random random(block);
  PlainRun<Queue> run(plan.plain, random, false, weighs_by_age(plan.twisted));
  auto& line = run.queue.line;
  CycleStarts starts(plan, line.state_size(), random);
  FadingStarts<Real> fading(plan, starts, random);
  const bool sojourn = plan.plain.question.quantity == Quantity::sojourn;
  std::vector<Real> prompt_jobs(sojourn ? plan.twisted.service.times.size() : 0, Real(0.0));
  BlockSums sums;

  if (plan.fades) line.track_idle_times();
  run.warm_up([&] { plan.fades ? fading.watch(run.queue) : void(); }, [](const Job<Real>&) {});
  if (plan.fades)
    fading.begin(static_cast<double>(run.warm_up_steps) / static_cast<double>(run.steps));
  run.run(
      [&] {
        const unsigned lanes = lane_bits(line.starts_cycle()), state = run.queue.arrival_state;
        sums.cycle_starts += __builtin_popcount(lanes);
        if (plan.fades) return fading.watch(run.queue);
        if (lanes) starts.add(line, lanes, state, Real(0.0), starts.log_worth<Real>(line, state));
      },
      [&](const Job<Real>& job) {
        if (sojourn) prompt_jobs[job.law] += select(job.wait > plan.twisted.tie, 0.0, 1.0);
      });

  Walk walker(plan, random);
  sums.jobs = run.simulated_jobs() + follow_cycles(plan, starts, line.state_size(), random, walker);
  walker.tally.append_tails(1 / run.planned_jobs(), sums.means);
  run.lengths.present.append_tails(1 / run.planned_jobs(), sums.means);
  sums.means.push_back(static_cast<double>(sums.cycle_starts) / run.planned_jobs());
  for (const Real& jobs : prompt_jobs) {
    sums.means.push_back(sum_of_lanes(jobs) / run.planned_jobs());
  }
  if (plan.fades) {
    sums.means.push_back(fading.unused() / run.planned_jobs());
    walker.controls.append_tails(1 / run.planned_jobs(), sums.means);
  }
  return sums;
}

template <class Queue, class Servers>
BlockSums cycles_on(const CyclePlan& plan, const Block& block) {
  return plan.plain.question.quantity == Quantity::waiting_jobs
             ? gather_and_follow<Queue, EventWalker<Servers>>(plan, block)
             : gather_and_follow<Queue, WorkloadWalker<Servers>>(plan, block);
}

// Means as in simulate_plain, scaled, and counting only the jobs that wait. For sojourn times there
// follows, for each service law, the share of jobs that get it without waiting. For the largest
// value in a window, the mean is that of min(jobs since the cycle's last exceedance, window) /
// window over exceedances: the chance of a window that holds one, were they all from one cycle.
// Cycles that fade end with the unused capacity, and then each control for each threshold.
inline BlockSums simulate_cycles(const CyclePlan& plan, const Block& block) {
  if (!plan.plain.model.on_lanes) return cycles_on<EventQueue<FifoLine<>>, OneLane>(plan, block);
  return plan.twisted.on_lanes ? cycles_on<LaneQueue, SortedServers<Reals>>(plan, block)
                               : cycles_on<LaneQueue, SortedServers<double>>(plan, block);
}

}  // namespace tailq::TAILQ_ISA

TAILQ_ESTIMATOR(cycles, CyclePlan)
