// Guided simulation: paths run side by side up to a fixed moment, under twists that change with
// time, and are resampled by a guide's opinion of them. Any guide is unbiased.
#pragma once

#include "kernels/guided_path.hpp"
#include "kernels/swarm.hpp"

namespace tailq::TAILQ_ISA {

// Means: one for each threshold, scaled, then the losses. With a window, both are rates in time.
inline BlockSums simulate_guided(const GuidedPlan& plan, const Block& block) {
  Random random(block);
  PathMover mover(plan, random);
  Swarm<GuidedPath> swarm(random);
  double due = random.uniform(), runs = 0;
  for (const Guide& guide : plan.guides) {
    runs += guide.runs;
    mover.follow(guide);
    const auto paths = static_cast<std::size_t>(guide.slices[0].paths);
    const double log_weight = -log(guide.runs * static_cast<double>(paths));
    for (due += guide.runs; due >= 1; due -= 1) {
      swarm.begin(paths, [&](GuidedPath& path) { mover.begin(path, log_weight); });
      swarm.follow(guide.slices,
                   [&](GuidedPath& path, double until) { return mover.advance(path, until); });
    }
  }
  BlockSums sums;
  sums.means = mover.tally.sums();
  sums.means.push_back(mover.losses / runs);
  sums.jobs = mover.jobs;
  return sums;
}

}  // namespace tailq::TAILQ_ISA
