// The recurrence behind every twist of a trace, for eight twists at once. With p the chance of a
// jump and g the exponent of a row,
//
//   r(i) = exp(g(i)) ((1 - p) r(i + 1) + p)
//
// sums over the stretches of rows that start at i. Those that would go round the trace twice are
// left out: these numbers only guide the draws, whose weights are exact for whatever they are.
#pragma once

#include "kernels/chain/chain_plan.hpp"
#include "simd/math.hpp"

namespace tailq::TAILQ_ISA {

static_assert(kTwistsInAVector == kLanes);

class TwistLanes {
 public:
  TwistLanes(const JobTwists& twists, std::size_t first)
      : ramps_{{twists.ramps[0], first},
               {twists.ramps[1], first},
               {twists.ramps[2], first},
               {twists.ramps[3], first}},
        own_gain_(twists.own_gains, first),
        own_log_unit_(Reals::load(&twists.own_log_units[first])),
        time_price_(Reals::load(&twists.time_prices[first])),
        stays_(Reals::load(&twists.stays[first])),
        all_stay_(!any(stays_ < 1.0)) {}

  TAILQ_INLINE Reals gain(double service) const {
    return (ramps_[0](service) + ramps_[1](service)) + (ramps_[2](service) + ramps_[3](service));
  }
  // Leaves in `gain` what the twisted job brings on average.
  TAILQ_INLINE Reals factor(Reals& gain, double gap) const {
    const Reals whole = exp(min(gain - time_price_ * gap, kMostExponent));
    if (all_stay_) return whole;
    const Reals kept = stays_ * whole;
    const Reals sum = kept + (1.0 - stays_) * exp(min(0.0 - time_price_ * gap, kMostExponent));
    gain = gain * kept / max(sum, 1e-300);
    return sum;
  }

  // What each twist hands over to, where a job with that service time comes next.
  TAILQ_INLINE Reals successor(const Reals& next_twist, double service) const {
    const Flags ends = own_gain_.height > 0.0;
    return any(ends) ? select(ends, exp(own_gain_(service) + own_log_unit_), next_twist)
                     : next_twist;
  }

 private:
  static constexpr double kMostExponent = 400;  // no product then overflows

  struct Ramp {
    Ramp(const Ramps& ramps, std::size_t first)
        : height(Reals::load(&ramps.heights[first])),
          from(Reals::load(&ramps.froms[first])),
          steepness(Reals::load(&ramps.steepnesses[first])) {}

    TAILQ_INLINE Reals operator()(double x) const {
      return height * min(max((x - from) * steepness, 0.0), 1.0);
    }

    Reals height, from, steepness;
  };

  Ramp ramps_[kRamps], own_gain_;
  Reals own_log_unit_, time_price_, stays_;
  bool all_stay_;
};

// Goes backwards through the rows that a stretch could reach after the last one, then through all.
template <class Visit>
TAILQ_INLINE void visit_rows(const RowProblem& problem, Visit visit) {
  constexpr double kMemories = 16;
  const auto rows = static_cast<double>(problem.rows);
  const auto again = static_cast<std::size_t>(min(kMemories / problem.jump, rows));
  for (std::size_t step = problem.rows + again; step-- > 0;) {
    visit(step < problem.rows ? step : step - problem.rows, step < problem.rows);
  }
}

// Four numbers for each twist: the log of the mean of r, and the gain, the time and the jobs of a
// stretch, on average with its term in r as its weight.
inline std::vector<double> sum_stretches(const RowProblem& problem) {
  constexpr double kLarge = 1e100, kLeastJump = 1e-250;
  const double stay = 1 - problem.jump;
  std::vector<double> sums(4 * problem.twists.size());
  for (std::size_t first = 0; first < problem.twists.size(); first += kLanes) {
    const TwistLanes twists(problem.twists, first);
    Reals jump = problem.jump, log_scale = 0.0;
    Reals now[4] = {0.0, 0.0, 0.0, 0.0}, total[4] = {0.0, 0.0, 0.0, 0.0};
    visit_rows(problem, [&](std::size_t row, bool counts) __attribute__((always_inline)) {
      Reals gain = twists.gain(problem.services[row]);
      const Reals factor = twists.factor(gain, problem.gaps[row]), kept = stay * factor;
      now[0] = kept * now[0] + factor * jump;
      now[1] = kept * now[1] + gain * now[0];
      now[2] = kept * now[2] + problem.gaps[row] * now[0];
      now[3] = kept * now[3] + now[0];
      if (counts)
        for (int i = 0; i < 4; ++i) total[i] += now[i];
      if (__builtin_expect(!any(now[0] > kLarge), 1)) return;
      const Reals shrink = select(now[0] > kLarge, 1.0 / now[0], 1.0);
      for (int i = 0; i < 4; ++i) now[i] = now[i] * shrink, total[i] = total[i] * shrink;
      // Stretches that are out of range are dropped, which leaves a sum of the same kind.
      jump = select(jump * shrink > kLeastJump, jump * shrink, 0.0);
      log_scale -= log(shrink);
    });
    double* out = &sums[first];
    (log(total[0] / static_cast<double>(problem.rows)) + log_scale).store(out);
    for (int i = 1; i < 4; ++i) (total[i] / total[0]).store(out += problem.twists.size());
  }
  return sums;
}

// r over its mean, by row and twist. A twist looks ahead to the next, which is to take over.
inline std::vector<float> row_values(const RowProblem& problem) {
  // A row that no twist could draw must keep a weight, and all must fit a float.
  constexpr double kLeast = 1e-24, kMost = 1e24, kLeastShare = 1e-30;
  const std::size_t count = problem.twists.size();
  std::vector<TwistLanes> twists;
  for (std::size_t first = 0; first < count; first += kLanes)
    twists.emplace_back(problem.twists, first);
  std::vector<float> values(problem.rows * count);
  std::vector<double> later(count + 1), totals(count);
  visit_rows(problem, [&](std::size_t row, bool counts) {
    const double next_service = problem.services[row + 1 < problem.rows ? row + 1 : 0];
    for (std::size_t first = 0; first < count; first += kLanes) {
      const TwistLanes& lanes = twists[first / kLanes];
      const Reals own = Reals::load(&later[first]);
      const Reals next = lanes.successor(Reals::load(&later[first + 1]), next_service);
      const Reals handover = Reals::load(&problem.twists.handovers[first]);
      const Reals stays = (1.0 - handover) * own + handover * next;
      const Reals ahead = (1 - problem.jump) * stays + problem.jump;
      Reals gain = lanes.gain(problem.services[row]);
      const Reals value = lanes.factor(gain, problem.gaps[row]) * ahead;
      min(max(value, kLeast), kMost).store(&later[first]);
    }
    if (!counts) return;
    for (std::size_t twist = 0; twist < count; ++twist) {
      totals[twist] += values[row * count + twist] = static_cast<float>(later[twist]);
    }
  });
  // Twist 0 must be none, which the cut-off stretches would spoil.
  for (std::size_t row = 0; row < problem.rows; ++row) values[row * count] = 1;
  totals[0] = static_cast<double>(problem.rows);
  for (double& total : totals) total = static_cast<double>(problem.rows) / total;
  for (std::size_t row = 0; row < problem.rows; ++row) {
    float* const of_row = &values[row * count];
    for (std::size_t twist = 0; twist < count; ++twist) {
      of_row[twist] = static_cast<float>(max(of_row[twist] * totals[twist], kLeastShare));
    }
  }
  return values;
}

}  // namespace tailq::TAILQ_ISA
