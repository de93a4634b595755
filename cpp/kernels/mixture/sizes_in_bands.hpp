// Sizes within a band are alike for every twist and slice. They are drawn some at a time, as the
// band's part of the table of quantiles is seldom in the cache.
#pragma once

#include "simd/random.hpp"
#include "tables.hpp"

namespace tailq::TAILQ_ISA {

class SizesInBands {
 public:
  SizesInBands(const Bands& bands, Random& random)
      : bands_(bands), random_(random), ready_(bands.tails.size() - 1) {}

  TAILQ_INLINE double draw(std::size_t band) {
    Ready& ready = ready_[band];
    if (__builtin_expect(ready.count == 0, 0)) refill(band);
    return ready.sizes[--ready.count];
  }

 private:
  static constexpr std::size_t kSize = 31;

  struct Ready {
    Ready() {}  // the sizes need no values yet
    std::size_t count = 0;
    double sizes[kSize];
  };

  __attribute__((noinline)) void refill(std::size_t band) {
    Ready& ready = ready_[band];
    const double* uniforms = random_.uniforms(ready.count = kSize);
    for (std::size_t i = 0; i < kSize; ++i) ready.sizes[i] = bands_.draw(band, uniforms[i]);
  }

  const Bands& bands_;
  Random& random_;
  std::vector<Ready> ready_;
};

}  // namespace tailq::TAILQ_ISA
