// A law as its quantile function, so that a draw can be held to any band of sizes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <memory>
#include <vector>

#include "require.hpp"
#include "tournament.hpp"

namespace tailq {

// Piece i is uniform from lows[i] to highs[i], and has the chance tails[i] - tails[i + 1].
class Quantiles {
 public:
  Quantiles(const std::vector<double>& tails, const std::vector<double>& lows,
            const std::vector<double>& highs) {
    const std::size_t count = lows.size();
    require(count > 0 && highs.size() == count && tails.size() == count + 1 && tails[0] == 1 &&
                tails[count] == 0,
            "bad quantiles");
    for (std::size_t i = 0; i < count; ++i) {
      require(tails[i] > tails[i + 1] && lows[i] >= 0 && highs[i] >= lows[i], "bad quantiles");
      pieces_.push_back({tails[i + 1], highs[i], (highs[i] - lows[i]) / (tails[i] - tails[i + 1])});
    }
    while (shift_ > kLeastShift && (std::size_t{1} << (kMantissaBits - shift_)) < count / 2)
      --shift_;
    last_cell_ = kOctaves << (kMantissaBits - shift_);
    first_in_cell_.assign(last_cell_ + 2, 0);
    for (std::size_t i = 1; i < count; ++i) ++first_in_cell_[cell_of(tails[i]) + 1];
    for (std::size_t i = 1; i < first_in_cell_.size(); ++i)
      first_in_cell_[i] += first_in_cell_[i - 1];
  }

  // The size that is exceeded with the chance `tail`, which is in (0, 1].
  double size_at(double tail) const {
    tail = std::max(tail, std::numeric_limits<double>::min());  // or a search could pass the end
    const std::size_t cell = cell_of(tail);
    const Piece* piece = &pieces_[first_in_cell_[cell]];
    if (const std::size_t rivals = first_in_cell_[cell + 1] - first_in_cell_[cell]; rivals > 2) {
      piece = std::partition_point(piece, piece + rivals,
                                   [tail](const Piece& each) { return each.tail_after >= tail; });
    }
    piece += piece->tail_after >= tail;
    piece += piece->tail_after >= tail;
    return std::max(piece->high - piece->slope * (tail - piece->tail_after), 0.0);
  }

  // The chance that `size` is exceeded.
  double tail(double size) const {
    const auto piece = std::partition_point(
        pieces_.begin(), pieces_.end(), [size](const Piece& each) { return each.high <= size; });
    if (piece == pieces_.end()) return 0;
    const double before = piece == pieces_.begin() ? 1 : piece[-1].tail_after;
    if (piece->slope == 0) return before;
    return std::min(piece->tail_after + (piece->high - size) / piece->slope, before);
  }

 private:
  struct Piece {
    double tail_after, high, slope;
  };

  // The leading bits of a tail are a logarithm that costs nothing. They narrow the search to a
  // piece or two, down to a tail of 2^-kOctaves.
  static constexpr int kMantissaBits = 52, kLeastShift = 36;
  static constexpr std::int64_t kOctaves = 16;

  std::size_t cell_of(double tail) const {
    return std::clamp<std::int64_t>((key_of(1.0) - key_of(tail)) >> shift_, 0, last_cell_);
  }

  std::vector<Piece> pieces_;
  std::vector<std::uint32_t> first_in_cell_;
  int shift_ = 42;
  std::int64_t last_cell_ = 0;
};

using QuantilesPtr = std::shared_ptr<Quantiles>;

}  // namespace tailq
