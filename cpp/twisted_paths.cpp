#include "twisted_paths.hpp"

#include "require.hpp"

namespace tailq {
namespace {

void check(const Choices& choices, std::size_t rows, std::size_t outcomes, const Stratum& stratum) {
  require(choices.rows() == rows && choices.outcomes() == outcomes &&
              choices.twists() == stratum.shares.size(),
          "a table of the wrong shape");
}

void check(const BandedLaw& law, std::size_t rows, const Stratum& stratum) {
  require(law.bands.sizes != nullptr, "bands need a law");
  check(law.choices, rows, law.bands.tails.size() - 1, stratum);
}

void check(const ChainArrivals& chain, const Stratum& stratum) {
  const std::size_t phases = chain.first_phase.outcomes();
  const std::size_t rows = stratum.slice_ends.size() * phases;
  check(chain.first_phase, 1, phases, stratum);
  check(chain.moves, rows, phases == 1 ? 1 : 2 * phases, stratum);
  require(chain.mean_stays.size() == rows * stratum.shares.size() &&
              chain.log_decays.size() == chain.mean_stays.size(),
          "a rate for each row and twist");
}

void check(const OldJobs& old, const Stratum& stratum) {
  const std::size_t bands = old.choices.outcomes(), twists = stratum.shares.size();
  check(old.choices, 1, bands, stratum);
  require(old.means.size() == twists && old.log_decays.size() == twists, "a mean for each twist");
  require(
      old.remaining.size() == stratum.services.size() && old.kept.size() == old.remaining.size(),
      "old jobs for each law");
  for (std::size_t law = 0; law < old.remaining.size(); ++law) {
    require(old.remaining[law].sizes && old.remaining[law].tails.size() == bands + 1 &&
                old.kept[law].size() == bands,
            "bad old jobs");
  }
  require(old.first_arrival >= 0 && old.last_arrival >= old.first_arrival, "bad old jobs");
}

void check(const Stratum& stratum, const BoundedTwistPlan& plan) {
  const std::size_t slices = stratum.slice_ends.size(), laws = plan.model.service.times.size();
  require(slices > 0 && stratum.slice_ends.back() == HUGE_VAL, "the last slice has no end");
  require(stratum.shares.size() <= kMostTwists && stratum.shares.size() % kTwistsInAVector == 0,
          "twists come in whole vectors");
  require(stratum.services.size() == laws, "a table for each law");
  for (const BandedLaw& law : stratum.services) check(law, slices, stratum);
  require(stratum.renewal.has_value() != stratum.chain.has_value(), "one kind of arrivals");
  if (stratum.renewal) {
    check(stratum.renewal->first_gap, 1, stratum);
    check(stratum.renewal->gaps, slices, stratum);
  }
  if (stratum.chain) check(*stratum.chain, stratum);
  if (stratum.batches) check(*stratum.batches, slices, stratum);
  if (stratum.capacities) check(*stratum.capacities, slices, stratum);
  if (stratum.old_jobs) check(*stratum.old_jobs, stratum);
  require(stratum.window >= 0 && stratum.end >= stratum.window && std::isfinite(stratum.end) &&
              stratum.moments >= 0 && stratum.stride > 0,
          "bad window");
  require(stratum.runs > 0 && stratum.runs < 1e9, "bad number of runs");
  const Score& score = stratum.score;
  require(score.thresholds.size() > 0 &&
              score.first_column + score.thresholds.size() <= plan.log_scales.size(),
          "no such column");
  require(!score.drain || (laws == 1 && !stratum.capacities && score.drain->horizon > 0 &&
                           score.drain->most_ahead + 1 == plan.model.waiting_room),
          "a drain needs a room, and servers that are alike");
  require(score.measure != Measure::sojourn || plan.log_tails.size() == laws,
          "a tail for each law");
}

}  // namespace

Choices::Choices(std::size_t rows, std::size_t outcomes, std::size_t twists, const double* chances,
                 const double* log_ratios)
    : rows_(rows),
      outcomes_(outcomes),
      twists_(twists),
      log_ratios_(log_ratios, log_ratios + rows * outcomes * twists) {
  require(rows > 0 && outcomes > 0 && twists > 0, "bad choices");
  cells_.reserve(log_ratios_.size());
  std::vector<double> weights(outcomes);
  for (std::size_t twist = 0; twist < twists; ++twist) {
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t i = 0; i < outcomes; ++i) {
        weights[i] = chances[(row * outcomes + i) * twists + twist];
      }
      const AliasTable table(weights);
      for (const auto& [keep, shift] : table.cells()) {
        cells_.push_back({static_cast<float>(keep), static_cast<std::int32_t>(shift)});
      }
    }
  }
}

void check(const SteeredPlan& plan) {
  for (const BandedLaw* law : {&plan.gaps, &plan.services}) {
    require(law->bands.sizes && law->choices.rows() == plan.cells.size() + 1 &&
                law->choices.outcomes() + 1 == law->bands.tails.size(),
            "a table of the wrong shape");
  }
  require(plan.thresholds.size() == plan.log_scales.size() && plan.paths > 0,
          "nothing to simulate");
  for (const auto& [first, last] : plan.runs) {
    require(first < last && last <= plan.thresholds.size(), "no such threshold");
  }
}

void check(const HoldingProblem& problem) {
  const auto& grid = problem.grid;
  require(!grid.empty() && grid[0] == 0 && std::is_sorted(grid.begin(), grid.end()), "bad grid");
  const std::size_t columns = problem.prices.size() / grid.size(), bands = problem.means.size();
  require(columns % kTwistsInAVector == 0 && problem.prices.size() == columns * grid.size() &&
              problem.log_chances.size() == columns * bands && problem.lows.size() == bands &&
              problem.highs.size() == bands,
          "tables of the wrong shape");
}

void check(const BoundedTwistPlan& plan) {
  check(plan.model);
  for (const Curve& curve : plan.log_tails) check(curve);
  for (const Stratum& stratum : plan.strata) check(stratum, plan);
  require(plan.initial_jobs >= 0, "bad backlog");
}

}  // namespace tailq
