// Draws from a law. Values are made a buffer at a time on all lanes, so that a kernel pays neither
// for the choice of law nor for reading them one by one.
#pragma once

#include <vector>

#include "law.hpp"
#include "simd/math.hpp"
#include "simd/random.hpp"

namespace tailq::TAILQ_ISA {

class Sampler {
 public:
  Sampler(const Law& law, Random& random) : law_(law), random_(random) {
    if (const auto* mixture = std::get_if<Law::Mixture>(&law.form)) {
      parts_.reserve(mixture->parts.size());
      for (const LawPtr& part : mixture->parts) parts_.emplace_back(*part, random);
    } else if (std::holds_alternative<Law::PhaseType>(law.form)) {
      static const Law unit_exponential{Law::TruncatedExponential{0, 1, 1}};
      parts_.emplace_back(unit_exponential, random);
    }
  }

  template <class Real = double>
  TAILQ_INLINE Real next() {
    if (__builtin_expect(used_ + kLanesOf<Real> > kSize, 0)) refill();
    const double* from = buffer_ + used_;
    used_ += kLanesOf<Real>;
    if constexpr (kLanesOf<Real> == 1) {
      return *from;
    } else {
      return Reals::load(from);
    }
  }

 private:
  static constexpr int kSize = 256;
  // Up to here a product of uniforms beats rejection, and cannot underflow.
  static constexpr double kMostErlangPhases = 16;

  __attribute__((noinline)) void refill() {
    std::visit([this](const auto& form) { fill(form); }, law_.form);
    used_ = 0;
  }

  template <class Draw>
  TAILQ_INLINE void fill_lanes(Draw draw) {
    random_.with_generator([&](Generator& generator) {
      for (int i = 0; i < kSize; i += kLanes) draw(generator).store(buffer_ + i);
    });
  }

  void fill_uniform() {
    fill_lanes([](Generator& generator) { return generator.uniform(); });
  }

  void fill(const Law::Atoms& law) {
    if (law.values.size() == 1) {
      return fill_lanes([value = law.values[0]](Generator&) { return Reals(value); });
    }
    fill_uniform();
    for (double& value : buffer_) value = law.values[law.choice.pick(value)];
  }

  void fill(const Law::Uniform& law) {
    fill_lanes([law](Generator& generator) { return law.low + law.width * generator.uniform(); });
  }

  void fill(const Law::TruncatedExponential& law) {
    fill_uniform();
    const auto [origin, scale, mass] = law;
    for (int i = 0; i < kSize; i += kLanes) {
      max(origin - scale * log(1.0 - mass * Reals::load(buffer_ + i)), 0.0).store(buffer_ + i);
    }
  }

  void fill(const Law::Gamma& law) {
    if (law.shape <= kMostErlangPhases && law.shape == std::floor(law.shape)) {
      return fill_lanes([law, phases = static_cast<int>(law.shape)](Generator& generator) {
        Reals product = generator.positive_uniform();
        for (int phase = 1; phase < phases; ++phase) {
          product = product * generator.positive_uniform();
        }
        return 0.0 - law.scale * log(product);
      });
    }
    if (law.shape >= 1) return fill_gamma_by_rejection(law.shape, law.scale);
    // Gamma(shape) is Gamma(shape + 1) times U^(1 / shape).
    fill_gamma_by_rejection(law.shape + 1, law.scale);
    const double* boosted = buffer_ - kLanes;
    fill_lanes([&](Generator& generator) {
      return Reals::load(boosted += kLanes) * exp(log(generator.positive_uniform()) / law.shape);
    });
  }

  // Marsaglia and Tsang (2000), with normals from the polar method.
  void fill_gamma_by_rejection(double shape, double scale) {
    const double d = shape - 1.0 / 3, spread = 1 / std::sqrt(9 * d);
    random_.with_generator([&](Generator& generator) {
      for (int filled = 0; filled < kSize;) {
        const Reals x = 2.0 * generator.uniform() - 1.0;
        const Reals y = 2.0 * generator.uniform() - 1.0;
        const Reals radius2 = x * x + y * y;
        const Reals stretch = sqrt(max(-2.0 * log(radius2) / radius2, 0.0));
        for (const Reals& normal : {x * stretch, y * stretch}) {
          const Reals root = 1.0 + spread * normal, cube = root * root * root;
          const Reals bound = 0.5 * normal * normal + d * (1.0 - cube + log(cube));
          const Flags accepted = radius2 < 1.0 && radius2 > 0.0 && root > 0.0 &&
                                 log(generator.positive_uniform()) < bound;
          const Reals value = cube * (d * scale);
          for_each_lane(lane_bits(accepted), [&](int i) {
            if (filled < kSize) buffer_[filled++] = lane(value, i);
          });
        }
      }
    });
  }

  void fill(const Law::PhaseType& law) {
    for (double& value : buffer_) {
      value = 0;
      for (std::size_t phase = law.initial.pick(random_.uniform()); phase < law.jumps.size();
           phase = law.jumps[phase].pick(random_.uniform())) {
        value += law.mean_stays[phase] * parts_[0].next();
      }
    }
  }

  void fill(const Law::Mixture& law) {
    fill_uniform();
    for (double& value : buffer_) value = parts_[law.choice.pick(value)].next();
  }

  alignas(64) double buffer_[kSize];
  int used_ = kSize;
  const Law& law_;
  Random& random_;
  std::vector<Sampler> parts_;
};

}  // namespace tailq::TAILQ_ISA
