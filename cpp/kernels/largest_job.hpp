// Heavy-tailed service at one server: Asmussen and Kroese's conditioning on the largest term,
// carried from a sum over to the maximum of a random walk, and so to any renewal arrivals.
//
// The wait exceeds w when the walk of service times less gaps passes w, and then exactly one job
// before the passage is the largest. Given all the other jobs, the chance that a job put in at some
// place is that one is a tail of the service law. One walk serves every place.
#pragma once

#include "queue/draws.hpp"

namespace tailq {

constexpr std::int64_t kLongestWalk = 1 << 20;  // a walk is kept in memory

struct LargestJobPlan {
  Model model;
  Question question;
  Curve log_tail, log_integrated_tail;  // of the service time
  double drift;                         // the mean gap less the mean service time
  std::int64_t paths, first_length;
  double chance_of_doubling;
  // Half the walks get a second big jump, whose log tail is uniform between minus these depths.
  // There must be no atom in that range.
  Curve size_at;
  double least_depth, most_depth;
  // With Poisson arrivals there is no walk: the equilibrium law, twisted only up to `twist_ends`.
  std::optional<Source> term;
  double twist_ends;
  TAILQ_FIELDS(model, question, log_tail, log_integrated_tail, drift, paths, first_length,
               chance_of_doubling, size_at, least_depth, most_depth, term, twist_ends)

  void check() const {
    require(paths > 0 && first_length > 0 && first_length <= kLongestWalk, "bad walk");
  }
};

}  // namespace tailq

namespace tailq::TAILQ_ISA {

class LargestJobWalk {
 public:
  LargestJobWalk(const LargestJobPlan& plan, Random& random)
      : plan_(plan),
        random_(random),
        tie_(plan.model.tie),
        least_jump_(plan.most_depth > plan.least_depth ? plan.size_at(plan.least_depth) : HUGE_VAL),
        gaps_(*plan.model.arrivals.stays[0].law, random),
        services_(*plan.model.service_at(0).law, random) {
    if (plan.term) terms_.emplace(*plan.term->law, random);
  }

  // Adds an unbiased estimate of each scaled tail.
  void add_estimates(std::vector<double>& sums) {
    double weight = draw_thresholds();
    if (plan_.term) return add_geometric_sum(weight, sums);
    const bool forces_jump = plan_.most_depth > plan_.least_depth;
    jump_at_ = forces_jump && random_.uniform() < 0.5 ? 1 + random_.below(plan_.first_length) : 0;
    jump_odds_ = 0;
    steps_.assign(1, Step{0, 0});
    largest_ = -1;
    inserted_gap_ = gaps_.next();
    const bool sojourn = plan_.question.quantity == Quantity::sojourn;
    own_ = Step{sojourn ? services_.next() : 0, 0};
    if (sojourn) own_.log_to_beat = log_chance_to_beat(own_.position);

    // The walk doubles in length by roulette, and each doubling adds what it changes.
    previous_.assign(thresholds_.size(), 0.0);
    double reach = 1;
    for (auto length = plan_.first_length; length <= kLongestWalk; length *= 2) {
      extend(length);
      if (forces_jump && length == plan_.first_length) weight /= (1 + jump_odds_) / 2;
      for (std::size_t i = 0; i < thresholds_.size(); ++i) {
        const double log_scale = plan_.question.log_scales[i];
        const double estimate = inserted_is_largest(thresholds_[i], log_scale) +
                                (sojourn ? own_is_largest(thresholds_[i], log_scale) : 0);
        sums[i] += weight * (estimate - previous_[i]) / reach;
        previous_[i] = estimate;
      }
      if (random_.uniform() >= plan_.chance_of_doubling) break;
      reach *= plan_.chance_of_doubling;
    }
  }

  std::int64_t jobs = 0;

 private:
  struct Step {
    double position;
    double log_to_beat;  // the log of the chance that a job is larger than all so far
  };

  // At least m jobs wait when the job m places back still does: its wait exceeds m gaps. Over time,
  // the last gap is cut at a uniform point and weighs as much as it is long.
  double draw_thresholds() {
    const Question& question = plan_.question;
    thresholds_.clear();
    double weight = 1, elapsed = tie_, gaps = 0;
    if (question.over_time) {
      weight = gaps_.next();
      elapsed += weight * random_.uniform();
      gaps = 1;
    }
    for (std::size_t i = 0; i < question.thresholds.size(); ++i) {
      if (question.quantity != Quantity::waiting_jobs) {
        thresholds_.push_back(question.thresholds[i]);
        continue;
      }
      for (; gaps <= question.thresholds[i]; ++gaps) elapsed += gaps_.next();
      thresholds_.push_back(elapsed);
    }
    return weight;
  }

  // A random rank settles ties between atoms.
  double log_chance_to_beat(double size) {
    const double above = plan_.log_tail(size + tie_);
    if (tie_ == 0) return above;
    const double from = size > tie_ ? plan_.log_tail(size - tie_) : 0;
    return from + log(exp(above - from) - std::expm1(above - from) * random_.uniform());
  }

  // Most of the variance comes from a second large job, so the first stretch may get one on
  // purpose.
  double next_service() {
    const auto place = static_cast<std::int64_t>(steps_.size());
    const double span = plan_.most_depth - plan_.least_depth;
    double service = services_.next();
    if (place == jump_at_) service = plan_.size_at(plan_.least_depth + span * random_.uniform());
    if (service >= least_jump_ && place <= plan_.first_length) {
      const double depth = -plan_.log_tail(service);
      if (place == jump_at_ || depth < plan_.most_depth) {
        jump_odds_ += exp(depth) / (span * static_cast<double>(plan_.first_length));
      }
    }
    return service;
  }

  // With Poisson arrivals the wait is a geometric sum of equilibrium times, and this is Asmussen
  // and Kroese's own estimator, summed over the number of terms. A sojourn time has one term more.
  void add_geometric_sum(double weight, std::vector<double>& sums) {
    const double mean = plan_.model.time_scale, load = mean / (mean + plan_.drift);
    const double fading = load * exp(plan_.term->log_mgf), survival = std::sqrt(fading);
    const double log_mean = log(mean), log_load = log(load), log_survival = log(survival);
    const bool sojourn = plan_.question.quantity == Quantity::sojourn;
    const double own = sojourn ? services_.next() : 0;
    double sum = 0, largest = 0;
    double log_weight = log(weight * (1 - load));
    for (double terms = 0;; ++terms, ++jobs) {
      for (std::size_t i = 0; i < thresholds_.size(); ++i) {
        const double left = thresholds_[i] - sum;
        const double log_factor = log_weight - plan_.question.log_scales[i];
        const double log_last = plan_.log_integrated_tail(max(max(largest, own), left - own));
        sums[i] += load * (terms + 1) * exp(log_factor + log_last - log_mean);
        if (sojourn) sums[i] += exp(log_factor + plan_.log_tail(max(largest, left)));
      }
      if (terms * (1 - fading) > 3) {
        if (random_.uniform() >= survival) return;
        log_weight -= log_survival;
      }
      const double term = terms_->next();
      log_weight += log_load + log_ratio_at(*plan_.term, min(term, plan_.twist_ends));
      sum += term;
      largest = max(largest, term);
    }
  }

  void extend(std::int64_t length) {
    for (Step step = steps_.back(); static_cast<std::int64_t>(steps_.size()) <= length; ++jobs) {
      const double service = next_service();
      step.position += service - gaps_.next();
      if (service >= largest_)
        step.log_to_beat = min(step.log_to_beat, log_chance_to_beat(service));
      largest_ = max(largest_, service);
      steps_.push_back(step);
    }
  }

  double log_passes(double needed, double log_to_beat) const {
    return min(needed < 0 ? 0 : plan_.log_tail(needed), log_to_beat);
  }

  double inserted_is_largest(double threshold, double log_scale) const {
    const double level = threshold - own_.position;
    std::size_t passage = 0;
    while (passage < steps_.size() && !(steps_[passage].position > level)) ++passage;
    double sum = 0, chance = 0, log_chance = -HUGE_VAL, highest = -HUGE_VAL, later_to_beat = 0;
    for (std::size_t i = steps_.size(); passage > 0 && i-- > 0;) {
      const Step& step = steps_[i];
      if (step.position > highest || step.log_to_beat != later_to_beat) {  // else it is no better
        highest = step.position;
        later_to_beat = step.log_to_beat;
        const double needed = level + inserted_gap_ - step.position;
        const double found = log_passes(needed, min(step.log_to_beat, own_.log_to_beat));
        if (found > log_chance) chance = exp((log_chance = found) - log_scale);
      }
      if (i < passage) sum += chance;
    }
    if (passage < steps_.size()) return sum;
    // The places past the walk's end, as if it went on at its mean drift. Longer walks correct it.
    const double rest = level + inserted_gap_ - steps_.back().position + plan_.drift / 2;
    return sum + exp(plan_.log_integrated_tail(rest) - log_scale) / plan_.drift;
  }

  double own_is_largest(double threshold, double log_scale) const {
    double log_chance = -HUGE_VAL, highest = -HUGE_VAL;
    for (const Step& step : steps_) {
      if (step.position <= highest) continue;
      highest = step.position;
      log_chance = max(log_chance, log_passes(threshold - highest, step.log_to_beat));
    }
    return exp(log_chance - log_scale);
  }

  const LargestJobPlan& plan_;
  Random& random_;
  double tie_, least_jump_;
  Sampler gaps_, services_;
  std::optional<Sampler> terms_;
  std::vector<Step> steps_;
  std::vector<double> thresholds_, previous_;
  Step own_{};  // a sojourn time's walk starts with the job's own service
  double largest_ = 0, inserted_gap_ = 0, jump_odds_ = 0;
  std::int64_t jump_at_ = 0;
};

// Means: one for each threshold, scaled. Over time, a mean is the time above it for each job.
inline BlockSums simulate_largest_job(const LargestJobPlan& plan, const Block& block) {
  Random random(block);
  LargestJobWalk walk(plan, random);
  BlockSums sums;
  sums.means.resize(plan.question.thresholds.size());
  for (std::int64_t path = 0; path < plan.paths; ++path) walk.add_estimates(sums.means);
  for (double& mean : sums.means) mean /= static_cast<double>(plan.paths);
  sums.jobs = walk.jobs;
  return sums;
}

}  // namespace tailq::TAILQ_ISA

TAILQ_ESTIMATOR(largest_job, LargestJobPlan)
