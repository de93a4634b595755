// The wait at one server is the maximum of a walk of service times less gaps. Each step is drawn in
// proportion to the chance of passing the threshold from where it lands (Doob's transform, as
// Blanchet and Glynn use it for heavy tails), which follows every route in its own proportion.
#pragma once

#include <utility>

#include "grid.hpp"
#include "simd/math.hpp"
#include "simd/random.hpp"
#include "tables.hpp"

namespace tailq {

// A walk at one server, with a row of chances for each cell of the distance that is left to climb.
struct SteeredPlan {
  Grid cells;  // where each but the last ends
  BandedLaw gaps, services;
  std::vector<double> thresholds, log_scales;
  std::vector<std::pair<std::size_t, std::size_t>> runs;  // the thresholds that a path scores
  double farthest;                                        // a walk that falls this far is given up
  std::int64_t paths;                                     // for each run
  bool own_service;  // a sojourn time begins with a service that no gap offsets
  TAILQ_FIELDS(cells, gaps, services, thresholds, log_scales, runs, farthest, paths, own_service)

  void check() const {
    require(gaps.choices.rows() == cells.size() + 1 && services.choices.rows() == cells.size() + 1,
            "a row for each cell");
    require(thresholds.size() == log_scales.size() && paths > 0, "nothing to simulate");
    for (const auto& [first, last] : runs) {
      require(first < last && last <= thresholds.size(), "no such threshold");
    }
  }
};

}  // namespace tailq

namespace tailq::TAILQ_ISA {

// Means: one for each threshold, scaled.
inline BlockSums simulate_steered_walk(const SteeredPlan& plan, const Block& block) {
  Random random(block);
  BlockSums sums;
  sums.means.resize(plan.thresholds.size());
  double log_weight = 0;
  const auto draw = [&](const BandedLaw& law, double distance) {
    const std::size_t row = plan.cells.count_below(distance);
    const std::size_t band = law.choices.pick(0, row, random.uniform());
    log_weight -= *law.choices.log_ratios(row, band);
    return law.bands.draw(band, random.uniform());
  };
  for (const auto& [first, last] : plan.runs) {
    const double top = plan.thresholds[last - 1];
    for (std::int64_t path = 0; path < plan.paths; ++path) {
      log_weight = 0;
      double distance = top;
      bool is_own = plan.own_service;
      for (std::size_t next = first; next < last && distance < plan.farthest; ++sums.jobs) {
        if (!std::exchange(is_own, false)) distance += draw(plan.gaps, distance);
        distance -= draw(plan.services, distance);
        for (; next < last && top - distance > plan.thresholds[next]; ++next) {
          sums.means[next] += exp(log_weight - plan.log_scales[next]);
        }
      }
    }
  }
  for (double& mean : sums.means) mean /= static_cast<double>(plan.paths);
  return sums;
}

}  // namespace tailq::TAILQ_ISA

TAILQ_ESTIMATOR(steered_walk, SteeredPlan)
