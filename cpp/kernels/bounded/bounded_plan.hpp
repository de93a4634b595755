// The plan of a bounded twist: tables of chances for a mixture of twists, and what to score.
#pragma once

#include "kernels/mixture/arrival_tables.hpp"
#include "plan.hpp"

namespace tailq {

// The jobs that came before the path begins and are still there, by their remaining time. They are
// Poisson in number, as with infinitely many servers.
struct OldJobs {
  Choices choices;                           // one row; its log ratios are those of the means
  std::vector<double> means;                 // by twist
  std::vector<float> log_decays;             // the same
  std::vector<Bands> remaining;              // for each law
  std::vector<std::vector<double>> kept;     // by law and band: the law's share of the mean
  std::int64_t first_arrival, last_arrival;  // they take the place of these; if 0, they are there
  TAILQ_FIELDS(choices, means, log_decays, remaining, kept, first_arrival, last_arrival)

  void check() const {
    require(means.size() == choices.twists() && log_decays.size() == means.size(),
            "a mean for each twist");
    require(kept.size() == remaining.size() && first_arrival >= 0 && last_arrival >= first_arrival,
            "bad old jobs");
    for (std::size_t law = 0; law < kept.size(); ++law) {
      require(kept[law].size() == choices.outcomes() &&
                  remaining[law].tails.size() == kept[law].size() + 1,
              "old jobs for each band");
    }
  }
};

TAILQ_ENUM(Measure, wait, sojourn, waiting_jobs, jobs_in_system)

// Waits past the horizon are drawn afresh, at a share of the moments that falls by exp(-decay) with
// each job fewer than `most_ahead` in the room.
struct Drain {
  double horizon, most_ahead, decay;
  TAILQ_FIELDS(horizon, most_ahead, decay)
};

// Adds a stratum's sums to their columns. Those of a sojourn time are by threshold, and already in
// the columns' units. Others are by the highest threshold passed, in the unit of the score.
template <class Score>
void add_sums(const Score& score, const std::vector<double>& sums, double factor,
              const std::vector<double>& log_scales, std::vector<double>& means) {
  double above = 0;
  for (std::size_t i = sums.size(); i-- > 0;) {
    const std::size_t column = score.first_column + i;
    above += sums[i];
    means[column] += factor * (score.measure == Measure::sojourn
                                   ? sums[i]
                                   : above * std::exp(score.log_scale - log_scales[column]));
  }
}

struct Score {
  Measure measure;
  Grid thresholds;
  std::size_t first_column;
  double log_scale;  // of the weights
  // A sojourn time counts where the wait is in this range, and the server has this law if it is
  // set.
  double least_wait, most_wait;
  std::optional<unsigned> law;
  std::optional<Drain> drain;
  TAILQ_FIELDS(measure, thresholds, first_column, log_scale, least_wait, most_wait, law, drain)
};

// The paths that count for one range of the age of the spell in which all servers are busy.
struct Stratum {
  std::vector<double> slice_ends;  // on a clock that starts with the path; the last is infinite
  std::vector<double> shares;      // of the twists
  std::vector<BandedLaw> services;
  std::optional<RenewalArrivals> renewal;
  std::optional<ChainArrivals> chain;
  std::optional<BandedLaw> batches, capacities;
  std::optional<OldJobs> old_jobs;
  double end, window;    // the queue is observed for this long, up to the end
  std::int64_t moments;  // at this many, or with none at each arrival
  std::int64_t stride;   // one hit in so many is scored
  double least_age, most_age;
  Score score;
  double runs;  // in a block, on average
  TAILQ_FIELDS(slice_ends, shares, services, renewal, chain, batches, capacities, old_jobs, end,
               window, moments, stride, least_age, most_age, score, runs)

  void check() const {
    const std::size_t slices = slice_ends.size();
    const auto has_rows = [&](const Choices& choices, std::size_t rows) {
      require(choices.rows() == rows && choices.twists() == shares.size(),
              "a table of the wrong shape");
    };
    check_arrival_tables(*this);
    for (const BandedLaw& law : services) has_rows(law.choices, slices);
    if (capacities) has_rows(capacities->choices, slices);
    if (old_jobs) has_rows(old_jobs->choices, 1);
    require(!old_jobs || old_jobs->kept.size() == services.size(), "old jobs for each law");
    require(window >= 0 && end >= window && std::isfinite(end) && moments >= 0 && stride > 0,
            "bad window");
    require(runs > 0 && runs < 1e9, "bad number of runs");
  }
};

struct BoundedTwistPlan {
  Model model;
  std::vector<Stratum> strata;
  std::vector<double> log_scales;  // one for each column
  std::vector<Curve> log_tails;    // of each service law; only for sojourn times
  bool own_tail_is_known;          // then a sojourn time scores only what its wait adds
  std::int64_t initial_jobs;
  TAILQ_FIELDS(model, strata, log_scales, log_tails, own_tail_is_known, initial_jobs)

  void check() const {
    const std::size_t laws = model.service.times.size();
    for (const Stratum& stratum : strata) {
      const Score& score = stratum.score;
      require(stratum.services.size() == laws, "a table for each law");
      require(score.thresholds.size() > 0 &&
                  score.first_column + score.thresholds.size() <= log_scales.size(),
              "no such column");
      require(!score.drain || (laws == 1 && !stratum.capacities && score.drain->horizon > 0 &&
                               score.drain->most_ahead + 1 == model.waiting_room),
              "a drain needs a room, and servers that are alike");
      require(score.measure != Measure::sojourn || log_tails.size() == laws, "a tail for each law");
    }
  }
};

// What an importance function is made from. The prices go by point of the grid, and the chances by
// band of sizes; both have a column for each twist, in whole vectors.
struct ImportanceProblem {
  std::vector<double> grid, lows, highs, means, log_chances, prices;
  double jump;  // the distance at which the prices jump, or 0
  TAILQ_FIELDS(grid, lows, highs, means, log_chances, prices, jump)

  void check() const {
    require(!grid.empty() && grid[0] == 0 && std::is_sorted(grid.begin(), grid.end()), "bad grid");
    const std::size_t columns = prices.size() / grid.size(), bands = means.size();
    require(columns % kTwistsInAVector == 0 && prices.size() == columns * grid.size() &&
                log_chances.size() == columns * bands && lows.size() == bands &&
                highs.size() == bands,
            "tables of the wrong shape");
  }
};

}  // namespace tailq
