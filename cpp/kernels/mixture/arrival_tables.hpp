// Arrivals as tables of chances, for a mixture of twists.
#pragma once

#include <optional>

#include "tables.hpp"

namespace tailq {

struct RenewalArrivals {
  BandedLaw first_gap, gaps;
  TAILQ_FIELDS(first_gap, gaps)
};

// Poisson or Markov arrivals. Rows go by slice, then by phase. Outcome j is a silent move to phase
// j, and outcome phases + j brings an arrival; Poisson arrivals have only that one.
struct ChainArrivals {
  Choices first_phase, moves;      // the log ratios of the moves are those of their rates
  std::vector<double> mean_stays;  // by row and twist
  std::vector<float> log_decays;   // of the ratio in a unit of time, by row and twist
  TAILQ_FIELDS(first_phase, moves, mean_stays, log_decays)

  void check() const {
    const std::size_t phases = first_phase.outcomes();
    require(moves.outcomes() == (phases == 1 ? 1 : 2 * phases), "a chance for each move");
    require(mean_stays.size() == moves.rows() * moves.twists() &&
                log_decays.size() == mean_stays.size(),
            "a rate for each row and twist");
  }
};

// Of whatever has slices, shares of twists, and tables of arrivals for them.
template <class Tables>
void check_arrival_tables(const Tables& tables) {
  const auto& [chain, renewal] = std::tie(tables.chain, tables.renewal);
  const std::size_t slices = tables.slice_ends.size(), twists = tables.shares.size();
  require(slices > 0 && tables.slice_ends.back() == HUGE_VAL, "the last slice has no end");
  require(twists <= kMostTwists && twists % kTwistsInAVector == 0, "twists come in whole vectors");
  require(renewal.has_value() != chain.has_value(), "one kind of arrivals");
  const auto has_rows = [&](const Choices& choices, std::size_t rows) {
    require(choices.rows() == rows && choices.twists() == twists, "a table of the wrong shape");
  };
  has_rows(chain ? chain->first_phase : renewal->first_gap.choices, 1);
  has_rows(chain ? chain->moves : renewal->gaps.choices,
           slices * (chain ? chain->first_phase.outcomes() : 1));
  if (tables.batches) has_rows(tables.batches->choices, slices);
}

// Arrivals with one slice and no twist.
struct OwnArrivals {
  std::vector<double> slice_ends, shares;
  std::optional<RenewalArrivals> renewal;
  std::optional<ChainArrivals> chain;
  std::optional<BandedLaw> batches;
  TAILQ_FIELDS(slice_ends, shares, renewal, chain, batches)

  void check() const { check_arrival_tables(*this); }
};

}  // namespace tailq
