// Tables of chances, for kernels whose every draw is a pick from one. Such a kernel knows nothing
// of how its twists were found, and its weights are exact for whatever the tables hold.
#pragma once

#include <vector>

#include "law.hpp"

namespace tailq {

constexpr std::size_t kTwistsInAVector = 8, kMostTwists = 64;

// In each row, every twist has its own chances for the outcomes.
class Choices {
 public:
  Choices() = default;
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

  std::size_t rows_ = 0, outcomes_ = 0, twists_ = 0;
  std::vector<Cell> cells_;
  std::vector<float> log_ratios_;  // half the cache, and rounding that no path can feel
};

// A law cut into bands of sizes: band b has the tails from tails[b] down to tails[b + 1].
struct Bands {
  QuantilesPtr sizes;
  std::vector<double> tails;
  TAILQ_FIELDS(sizes, tails)

  void check() const { require(sizes != nullptr, "bands need a law"); }

  double draw(std::size_t band, double uniform) const {
    return sizes->size_at(tails[band] - uniform * (tails[band] - tails[band + 1]));
  }
};

// A twist chooses the band, by the slice of time. Within a band the law is its own.
struct BandedLaw {
  Bands bands;
  Choices choices;
  TAILQ_FIELDS(bands, choices)

  void check() const {
    require(choices.outcomes() + 1 == bands.tails.size(), "a chance for each band");
  }
};

}  // namespace tailq
