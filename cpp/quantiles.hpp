// A law as its quantile function, so that a draw can be held to any band of sizes.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <vector>

#include "octave_index.hpp"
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
    std::vector<std::int64_t> keys;
    for (std::size_t i = 0; i < count; ++i) {
      require(tails[i] > tails[i + 1] && lows[i] >= 0 && highs[i] >= lows[i], "bad quantiles");
      const double chance = std::max(tails[i] - tails[i + 1], std::numeric_limits<double>::min());
      pieces_.push_back({tails[i + 1], highs[i], highs[i] - lows[i], 1 / chance});
      keys.push_back(key_of_tail(tails[i + 1]));
    }
    excesses_.resize(count);
    for (std::size_t i = count - 1; i > 0; --i) {
      excesses_[i - 1] = excesses_[i] + (tails[i] + tails[i + 1]) / 2 * (highs[i] - lows[i]) +
                         tails[i] * (lows[i] - highs[i - 1]);
    }
    pieces_.insert(pieces_.end(), 2, {0, kBeyond, 0, 0});
    by_tail_ = OctaveIndex(keys, kTailOctaves);
    least_size_key_ = key_of_size(std::ldexp(size_at(std::ldexp(1, -kTailOctaves)), -kSizeOctaves));
    std::transform(highs.begin(), highs.end(), keys.begin(),
                   [this](double high) { return key_of_size(high); });
    by_size_ = OctaveIndex(keys, kSizeOctaves);
  }

  // The size that is exceeded with the chance `tail`, which is in (0, 1].
  __attribute__((always_inline)) double size_at(double tail) const {
    tail = std::max(tail, std::numeric_limits<double>::min());  // or a search could pass the end
    const Piece* piece =
        by_tail_.find(pieces_.data(), key_of_tail(tail),
                      [tail](const Piece& each) { return each.tail_after >= tail; });
    return std::max(piece->high - piece->width * (piece->rarity * (tail - piece->tail_after)), 0.0);
  }

  // The chance that `size` is exceeded.
  double tail(double size) const {
    const Piece* piece = reaching_past(size);
    const double share = piece->share_past(size), before = tail_before(piece);
    return share == 1 ? before : piece->tail_after + share * (before - piece->tail_after);
  }

  // The mean of what a draw has beyond `size`.
  double excess(double size) const {
    const Piece* piece = reaching_past(size);
    if (piece->high == kBeyond) return 0;
    const double way = piece->high - size, share = piece->share_past(size);
    const double chance = share * (tail_before(piece) - piece->tail_after);
    return excesses_[piece - pieces_.data()] + piece->tail_after * way +
           chance * (way - share * piece->width / 2);
  }

 private:
  struct Piece {
    // `rarity` is one over its chance. Far out in a long tail, that times the width would overflow.
    double tail_after, high, width, rarity;

    double share_past(double size) const { return high - size < width ? (high - size) / width : 1; }
  };

  static constexpr int kTailOctaves = 16, kSizeOctaves = 24;
  static constexpr double kBeyond = std::numeric_limits<double>::infinity();

  static std::int64_t key_of_tail(double tail) { return key_of(1.0) - key_of(tail); }
  std::int64_t key_of_size(double size) const {
    return key_of(std::max(0.0, size)) - least_size_key_;
  }

  const Piece* reaching_past(double size) const {
    size = std::min(size, std::numeric_limits<double>::max());
    return by_size_.find(pieces_.data(), key_of_size(size),
                         [size](const Piece& each) { return each.high <= size; });
  }
  double tail_before(const Piece* piece) const {
    return piece == pieces_.data() ? 1 : piece[-1].tail_after;
  }

  std::vector<Piece> pieces_;
  std::vector<double> excesses_;  // beyond each piece
  OctaveIndex by_tail_, by_size_;
  std::int64_t least_size_key_ = 0;
};

using QuantilesPtr = std::shared_ptr<Quantiles>;

}  // namespace tailq
