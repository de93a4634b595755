// Logarithm, exponential and square root on lanes, to a relative error below 1e-11.
#pragma once

#include <cmath>

#include "simd/lanes.hpp"

namespace tailq::TAILQ_ISA {

using std::exp;
using std::log;

constexpr double kLog2 = 0.6931471805599453;

// For positive normal numbers. Splits x into 2^e * m with m within a factor sqrt(2) of 1, and sums
// the series of log(m) = 2 atanh((m - 1) / (m + 1)).
TAILQ_INLINE Reals log(const Reals& x) {
  constexpr std::uint64_t kOne = 0x3ff0000000000000, kRootHalf = 0x3fe6a09e667f3bcd;
  constexpr std::uint64_t kMantissa = 0x000fffffffffffff, kTwoTo52 = 0x4330000000000000;
  const Words shifted = bits_of(x) + Words(kOne - kRootHalf);
  const Reals e = from_bits((shifted >> 52) | Words(kTwoTo52)) - (0x1p52 + 1023);
  const Reals m = from_bits((shifted & Words(kMantissa)) + Words(kRootHalf));
  const Reals s = (m - 1.0) / (m + 1.0), z = s * s, zz = z * z;
  const Reals high = (2.0 / 9 + z * (2.0 / 11)) + zz * (2.0 / 13);
  const Reals series = (2.0 + z * (2.0 / 3)) + zz * ((2.0 / 5 + z * (2.0 / 7)) + zz * high);
  return e * kLog2 + s * series;
}

// Gives 0 below the range of normal numbers, and saturates above it.
TAILQ_INLINE Reals exp(const Reals& x) {
  constexpr double kRounder = 0x1.8p52;  // adding it leaves the nearest integer in the low bits
  const Reals bounded = min(max(x, -708.0), 709.0);
  const Reals rounded = bounded * (1 / kLog2) + kRounder;
  const Reals r = bounded - (rounded - kRounder) * kLog2, r2 = r * r, r4 = r2 * r2;
  const Reals low = (1.0 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
  const Reals middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
  const Reals series = low + r4 * (middle + r4 * (1.0 / 40320 + r * (1.0 / 362880)));
  return select(x > -708.0, from_bits(bits_of(series) + (bits_of(rounded) << 52)), 0.0);
}

TAILQ_INLINE Reals sqrt(const Reals& x) {
  double values[kLanes];
  x.store(values);
  for (double& value : values) value = std::sqrt(value);
  return Reals::load(values);
}

}  // namespace tailq::TAILQ_ISA
