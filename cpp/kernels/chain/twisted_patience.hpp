// A twist favours a job that stays by what that job gains. One worth for all sizes would seldom
// draw the paths in which just the long jobs stay, and those would have large weights.
#pragma once

#include "kernels/chain/row_sums.hpp"

namespace tailq::TAILQ_ISA {

// The tails of the patience law at a job's offered wait and at its patience, and its service time.
struct Stay {
  double chance = 1, tail = 0, service = 0;
};

class TwistedPatience {
 public:
  explicit TwistedPatience(const ChainTwistPlan& plan) : least_stays_(plan.least_stays.data()) {
    for (std::size_t first = 0; plan.stay_gains && first < plan.twists(); first += kLanes)
      twists_.emplace_back(*plan.stay_gains, first);
  }

  double draw_tail(const Stay& stay, unsigned twist, Random& random) const {
    double lanes[kLanes];
    worths(twist / kLanes, stay.service).store(lanes);
    const double share = max(stay.chance, least_stays_[twist]);
    const double odds = share * lanes[twist % kLanes];
    const bool is_long = random.uniform() * (1 - share + odds) < odds;
    const double place = 1 - random.uniform();
    return is_long ? share * place : share + (1 - share) * place;
  }

  TAILQ_INLINE Reals ratios(std::size_t vector, const Stay& stay) const {
    const Reals worth = worths(vector, stay.service);
    const Reals shares = max(Reals::load(least_stays_ + vector * kLanes), stay.chance);
    return select(Reals(stay.tail) <= shares, worth, 1.0) / (1.0 - shares + shares * worth);
  }

 private:
  static constexpr double kMostGain = 20;

  TAILQ_INLINE Reals worths(std::size_t vector, double service) const {
    return exp(min(max(twists_[vector].gain(service), 0.0), kMostGain));
  }

  std::vector<TwistLanes> twists_;
  const double* least_stays_;
};

}  // namespace tailq::TAILQ_ISA
