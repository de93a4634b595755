// How much likelier a block is to meet the history so far than a single job of a plain run is.
//
// The plain run of B jobs meets it B times as often. A path of route r may have started at any
// earlier tick, and be in any stage by now; the sum over all that is carried forward as in the
// filter of a hidden Markov chain, or in the statistic of Shiryaev and Roberts. The density is
//
//   B + tick * (sum over routes of paths * sum over starts and stages of chance * likelihood
//   ratio).
#pragma once

#include "kernels/chain/twisted_jobs.hpp"
#include "kernels/chain/twisted_patience.hpp"

namespace tailq::TAILQ_ISA {

// Most paths miss the event, and need no density. So jobs are only noted, until it is asked for.
template <class Jobs>
class MixtureDensity {
 public:
  MixtureDensity(const ChainTwistPlan& plan, const Jobs& jobs, const TwistedPatience& patience,
                 std::int64_t since_tick)
      : plan_(&plan),
        jobs_(&jobs),
        patience_(&patience),
        since_tick_(since_tick),
        vectors_(plan.twists() / kLanes) {
    for (std::size_t i = 0; i < vectors_; ++i) ratios_.reset(i);
    std::fill_n(by_twist_, vectors_, 0.0);
    for (const ChainRoute& route : plan.routes)
      masses_.resize(masses_.size() + route.stages.size());
  }

  TAILQ_INLINE void note(const ChainMove& move, const Stay& stay) {
    noted_.push_back({move, stay});
    if (__builtin_expect(noted_.size() == kMostNoted, 0)) catch_up();
  }

  std::int64_t since_tick() const {
    return (since_tick_ + in_gap_ + static_cast<std::int64_t>(noted_.size())) % plan_->tick;
  }

  TAILQ_HOT void catch_up() {
    for (const Noted& job : noted_) {
      end_gap();
      jobs_->weigh(job.move, ratios_);
      if (job.stay.chance < 1)
        for (std::size_t i = 0; i < vectors_; ++i)
          ratios_.multiply(i, patience_->ratios(i, job.stay));
      in_gap_ = true;
      state_ = job.move.to;
    }
    noted_.clear();
  }

  // The density is this over exp(log_unit()), which is then up to date too.
  TAILQ_INLINE double in_units() {
    if (!noted_.empty()) catch_up();
    if (!plan_->plain.question.over_time) end_gap();
    Reals sum = 0.0;
    for (std::size_t i = 0; i < vectors_; ++i) sum += ratios_.value(i) * by_twist_[i];
    return static_cast<double>(plan_->plain.jobs) * unit_ + sum_of_lanes(sum);
  }
  double log_unit() const { return log_unit_; }

 private:
  using Ratios = typename Jobs::Ratios;

  static constexpr std::size_t kMostNoted = 1 << 16;
  static constexpr double kNegligible = 1e-100;

  struct Noted {
    ChainMove move;
    Stay stay;
  };

  // A tick comes after the gap that follows its last job: the paths that score the time in that
  // gap are those that drew the job.
  TAILQ_INLINE void end_gap() {
    if (!std::exchange(in_gap_, false)) return;
    if (++since_tick_ == plan_->tick) {
      since_tick_ = 0;
      fold(true);
    } else if (since_tick_ % Ratios::kJobsInRange == 0 && ratios_.is_large(vectors_)) {
      fold(false);  // only to keep the numbers in range
    }
  }

  // At a tick the paths advance, and new ones start.
  __attribute__((noinline)) void fold(bool advances) {
    const auto paths_per_start = static_cast<double>(plan_->copies * plan_->tick);
    double ratios[kMostTwists], by_twist[kMostTwists];
    const std::size_t vectors = std::min(vectors_, kMostTwists / kLanes);  // or GCC warns
    for (std::size_t i = 0; i < vectors; ++i) {
      ratios_.value(i).store(ratios + i * kLanes);
      Reals(0.0).store(by_twist + i * kLanes);
    }
    double* mass = masses_.data();
    double total = unit_;
    for (const ChainRoute& route : plan_->routes) {
      double entering = advances ? route.starts * paths_per_start * unit_ *
                                       jobs_->start_value(state_, route.stages[0].twist)
                                 : 0;
      for (const TwistStage& stage : route.stages) {
        const double here = *mass * ratios[stage.twist],
                     leaving = advances ? here * stage.advance : 0;
        const double kept = here - leaving + std::exchange(entering, leaving);
        by_twist[stage.twist] += * mass++ = kept > kNegligible ? kept : 0;
        total += kept;
      }
    }
    for (std::size_t i = 0; i < vectors_; ++i) {
      ratios_.reset(i);
      by_twist_[i] = Reals::load(by_twist + i * kLanes);
    }
    if (total > kLargeRatio || (total < 1 && log_unit_ < 0))
      rescale(min(1e20 / total, std::exp(min(-log_unit_, 200.0))));
  }

  void rescale(double factor) {
    for (double& mass : masses_) mass *= factor;
    for (std::size_t i = 0; i < vectors_; ++i) by_twist_[i] = by_twist_[i] * factor;
    log_unit_ = min(log_unit_ + std::log(factor), 0.0);
    unit_ = std::exp(max(log_unit_, -300.0));
  }

  const ChainTwistPlan* plan_;
  const Jobs* jobs_;
  const TwistedPatience* patience_;
  std::int64_t since_tick_;
  bool in_gap_ = false;  // after the last job weighed, which since_tick_ does not count yet
  unsigned state_ = 0;   // to which that job led
  std::size_t vectors_;
  std::vector<Noted> noted_;
  Ratios ratios_;  // of each twist, since the last tick
  Reals by_twist_[kMostTwists / kLanes]{};
  std::vector<double> masses_;
  double unit_ = 1, log_unit_ = 0;  // what the masses are multiplied by
};

}  // namespace tailq::TAILQ_ISA
