// The likelihood ratios of all twists, a vector of them at a time. Both forms offer:
//   kJobsInRange    so many jobs cannot make a ratio overflow
//   reset(vector), multiply(vector, factor), value(vector)
//   is_large(vectors)
#pragma once

#include "simd/math.hpp"
#include "tables.hpp"

namespace tailq::TAILQ_ISA {

constexpr double kLargeRatio = 1e40;
constexpr double kLeastRatio = 1e-150;  // as good as none, and far from the slow denormals

class Products {
 public:
  static constexpr std::int64_t kJobsInRange = 8;

  TAILQ_INLINE void reset(std::size_t i) { ratios_[i] = 1.0; }
  TAILQ_INLINE void multiply(std::size_t i, const Reals& factor) {
    ratios_[i] = max(ratios_[i] * factor, kLeastRatio);
  }
  TAILQ_INLINE Reals value(std::size_t i) const { return ratios_[i]; }

  TAILQ_INLINE bool is_large(std::size_t vectors) const {
    Reals most = 0.0;
    for (std::size_t i = 0; i < vectors; ++i) most = max(most, ratios_[i]);
    return any(most > kLargeRatio);
  }

 private:
  Reals ratios_[kMostTwists / kLanes]{};
};

// For tables of logarithms: it takes an exponential only when it is read.
class SumsOfLogs {
 public:
  static constexpr std::int64_t kJobsInRange = 1;

  TAILQ_INLINE void reset(std::size_t i) { logs_[i] = 0.0; }
  TAILQ_INLINE void add(std::size_t i, const Reals& log_factor) { logs_[i] += log_factor; }
  TAILQ_INLINE void multiply(std::size_t i, const Reals& factor) { add(i, log(factor)); }
  TAILQ_INLINE Reals value(std::size_t i) const {
    return exp(max(logs_[i], std::log(kLeastRatio)));
  }

  TAILQ_INLINE bool is_large(std::size_t vectors) const {
    Reals most = 0.0;
    for (std::size_t i = 0; i < vectors; ++i) most = max(most, logs_[i]);
    return any(most > std::log(kLargeRatio));
  }

 private:
  Reals logs_[kMostTwists / kLanes]{};
};

}  // namespace tailq::TAILQ_ISA
