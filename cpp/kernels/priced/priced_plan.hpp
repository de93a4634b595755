// The plan of priced paths: tables for a mixture of twists, where in the period each is used, and
// what to score.
#pragma once

#include "kernels/bounded/bounded_plan.hpp"

namespace tailq {

// How patience is twisted. A job whose patience lies in the longest `share` of the law is `worth`
// times as likely. The share is that which stays to be served, or else `least_shares`.
struct StayTables {
  std::vector<double> worths;        // by the slice of the start, and twist
  std::vector<double> least_shares;  // by the slice of the arrival, and twist
  std::vector<double> moments;       // by twist; later arrivals are not twisted
  TAILQ_FIELDS(worths, least_shares, moments)
};

// Where the offered wait V is in its range, threshold t scores
//   exp(log_weight(V) + log P(own time > t - V)),
// and with `ends_at_threshold` the weight is taken at t if that is less than V. A length scores 1.
struct PricedScore {
  Measure measure;
  Grid thresholds;
  std::size_t first_column;
  double log_scale, least_wait, most_wait;
  std::optional<Curve> log_weight;
  bool ends_at_threshold;
  bool counts_lost;  // in place of all that
  TAILQ_FIELDS(measure, thresholds, first_column, log_scale, least_wait, most_wait, log_weight,
               ends_at_threshold, counts_lost)
};

// Its paths observe one of `windows` windows in a row, from `first` on.
struct PricedStratum {
  std::vector<double> slice_ends;  // on a clock that starts with the path; the last is infinite
  std::vector<double> shares;      // of the twists
  std::vector<std::optional<BandedLaw>> services;  // by law; one with none is not twisted
  std::optional<RenewalArrivals> renewal;
  std::optional<ChainArrivals> chain;
  std::optional<BandedLaw> batches;
  std::optional<StayTables> stays;
  double first, window, lead;  // a path begins `lead` before its window
  double fork;                 // from this time on its clock, a path has several endings
  std::int64_t endings, windows;
  std::int64_t moments;  // of a window; with none, each arrival is observed
  bool by_pace;          // whether a moment counts as often as jobs arrive then
  double least_age, most_age;
  PricedScore score;
  double runs, weight;  // from each plain run, on average; and what their mean counts for
  TAILQ_FIELDS(slice_ends, shares, services, renewal, chain, batches, stays, first, window, lead,
               fork, endings, windows, moments, by_pace, least_age, most_age, score, runs, weight)

  void check() const {
    check_arrival_tables(*this);
    const std::size_t entries = slice_ends.size() * shares.size();
    for (const auto& law : services) {
      require(!law || (law->choices.rows() == slice_ends.size() &&
                       law->choices.twists() == shares.size()),
              "a table of the wrong shape");
    }
    require(!stays || (stays->worths.size() == entries && stays->least_shares.size() == entries &&
                       stays->moments.size() == shares.size()),
            "a table of the wrong shape");
    require(window >= 0 && lead >= 0 && std::isfinite(first + window + lead) && windows > 0 &&
                moments >= 0 && (moments > 0 || window > 0),
            "bad window");
    require(endings > 0 && fork >= 0 && fork <= lead, "bad fork");
    require(runs > 0 && runs < 1e9, "bad number of runs");
  }
};

struct PricedPlan {
  Model model;
  OwnArrivals own_arrivals;
  std::vector<PricedStratum> strata;
  std::vector<double> log_scales;               // one for each column
  std::vector<std::optional<Curve>> log_tails;  // of the service laws that a sojourn time meets
  std::optional<QuantilesPtr> patience;
  double start;  // of a plain run
  std::int64_t plain_runs;
  TAILQ_FIELDS(model, own_arrivals, strata, log_scales, log_tails, patience, start, plain_runs)

  void check() const {
    const std::size_t laws = model.service.times.size();
    require(model.timetable && start >= 0 && plain_runs > 0, "bad plain runs");
    require(patience.has_value() == model.patience.has_value() && (!patience || *patience),
            "a table of patience");
    require(log_tails.size() == laws, "a place for each law");
    for (const PricedStratum& stratum : strata) {
      const PricedScore& score = stratum.score;
      require(stratum.services.size() == laws, "a place for each law");
      require(stratum.chain.has_value() == own_arrivals.chain.has_value(), "one kind of arrivals");
      require(stratum.stays.has_value() == patience.has_value(), "a twist of patience");
      require(score.thresholds.size() > 0 &&
                  score.first_column + score.thresholds.size() <= log_scales.size(),
              "no such column");
    }
  }
};

}  // namespace tailq
