// The plan of a bounded twist: tables of chances for a mixture of twists, and what to score.
//
// Every draw of a path is a pick from a table, so the kernel knows nothing of how the twists were
// found, and the weights are exact for whatever the tables hold.
#pragma once

#include <optional>
#include <vector>

#include "plan.hpp"

namespace tailq {

constexpr std::size_t kTwistsInAVector = 8, kMostTwists = 64;

// In each row, every twist has its own chances for the outcomes.
class Choices {
 public:
  // Both are indexed by row, outcome and twist.
  Choices(std::size_t rows, std::size_t outcomes, std::size_t twists, const double* chances,
          const double* log_ratios);

  std::size_t rows() const { return rows_; }
  std::size_t outcomes() const { return outcomes_; }
  std::size_t twists() const { return twists_; }

  // By the alias method.
  std::size_t pick(std::size_t twist, std::size_t row, double uniform) const {
    const double position = uniform * static_cast<double>(static_cast<std::int64_t>(outcomes_));
    const auto index = static_cast<std::int64_t>(position);
    const Cell& cell = cells_[(twist * rows_ + row) * outcomes_ + index];
    const std::int64_t moves = position - static_cast<double>(index) >= cell.keep;
    return index + (-moves & cell.shift);
  }

  // For each twist, the log of the outcome's chance over its own.
  const float* log_ratios(std::size_t row, std::size_t outcome) const {
    return &log_ratios_[(row * outcomes_ + outcome) * twists_];
  }

 private:
  struct Cell {
    float keep;
    std::int32_t shift;
  };

  std::size_t rows_, outcomes_, twists_;
  std::vector<Cell> cells_;
  std::vector<float> log_ratios_;  // half the cache, and rounding that no path can feel
};

// A law cut into bands of sizes: band b has the tails from tails[b] down to tails[b + 1].
struct Bands {
  QuantilesPtr sizes;
  std::vector<double> tails;

  double draw(std::size_t band, double uniform) const {
    return sizes->size_at(tails[band] - uniform * (tails[band] - tails[band + 1]));
  }
};

// A twist chooses the band, by the slice of time. Within a band the law is its own.
struct BandedLaw {
  Bands bands;
  Choices choices;
};

struct RenewalArrivals {
  BandedLaw first_gap, gaps;
};

// Poisson or Markov arrivals. Rows go by slice, then by phase. Outcome j is a silent move to phase
// j, and outcome phases + j brings an arrival; Poisson arrivals have only that one.
struct ChainArrivals {
  Choices first_phase, moves;      // the log ratios of the moves are those of their rates
  std::vector<double> mean_stays;  // by row and twist
  std::vector<double> log_decays;  // of the ratio in a unit of time, by row and twist
};

// The jobs that came before the path begins and are still there, by their remaining time. They are
// Poisson in number, as with infinitely many servers.
struct OldJobs {
  Choices choices;                           // one row; its log ratios are those of the means
  std::vector<double> means, log_decays;     // by twist
  std::vector<Bands> remaining;              // for each law
  std::vector<std::vector<double>> kept;     // by law and band: the law's share of the mean
  std::int64_t first_arrival, last_arrival;  // they take the place of these; if 0, they are there
};

enum class Measure { wait, sojourn, waiting_jobs, jobs_in_system };

// Waits past the horizon are drawn afresh, at a share of the moments that falls by exp(-decay) with
// each job fewer than `most_ahead` in the room.
struct Drain {
  double horizon, most_ahead, decay;
};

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
};

struct BoundedTwistPlan {
  Model model;
  std::vector<Stratum> strata;
  std::vector<double> log_scales;  // one for each column
  std::vector<Curve> log_tails;    // of each service law; only for sojourn times
  bool own_tail_is_known;          // then a sojourn time scores only what its wait adds
  std::int64_t initial_jobs;
};

// A walk at one server, with a row of chances for each cell of the distance that is left to climb.
struct SteeredPlan {
  Grid cells;  // where each but the last ends
  BandedLaw gaps, services;
  std::vector<double> thresholds, log_scales;
  std::vector<std::pair<std::size_t, std::size_t>> runs;  // the thresholds that a path scores
  double farthest;                                        // a walk that falls this far is given up
  std::int64_t paths;                                     // for each run
};

// What a twist is made from. The prices go by point of the grid, and the chances by band of sizes;
// both have a column for each twist, in whole vectors.
struct HoldingProblem {
  std::vector<double> grid, lows, highs, means, log_chances, prices;
  double jump;  // the distance at which the prices jump, or 0
};

void check(const BoundedTwistPlan& plan);
void check(const SteeredPlan& plan);
void check(const HoldingProblem& problem);

}  // namespace tailq
