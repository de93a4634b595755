// Paths of the Kiefer-Wolfowitz recursion under a mixture of bounded twists, each weighed by the
// mixture's density (the balance heuristic of Veach and Guibas). docs/methods.md derives it.
#pragma once

#include <algorithm>

#include "kernels/bounded/drain.hpp"
#include "kernels/mixture/draws.hpp"
#include "queue/fifo_line.hpp"

namespace tailq::TAILQ_ISA {

// With kOnlyWaits the line is bare.
template <class Arrivals, bool kOnlyWaits>
class TwistedPaths {
 public:
  TwistedPaths(const BoundedTwistPlan& plan, const Stratum& stratum, Random& random,
               Sampler& exponentials)
      : draws_(stratum, random),
        arrivals_(stratum, draws_, random, exponentials),
        plan_(plan),
        model_(plan.model),
        stratum_(stratum),
        score_(stratum.score),
        random_(random),
        exponentials_(exponentials),
        tie_(plan.model.tie),
        line_(plan.model,
              {model_.waiting_room < HUGE_VAL || score_.measure == Measure::waiting_jobs,
               score_.measure == Measure::jobs_in_system, false, stratum.end - stratum.window}),
        sums_(stratum.score.thresholds.size()) {
    for (const BandedLaw& law : stratum.services) services_.emplace_back(law, draws_, random);
    if (stratum.batches) batches_.emplace(*stratum.batches, draws_, random);
    if (stratum.capacities) capacities_.emplace(*stratum.capacities, draws_, random);
    if (score_.drain) room_.emplace(*score_.drain, *stratum.services[0].bands.sizes, tie_, random);
  }

  // `place`, from 0 to 1, picks the twist.
  void follow(double place) {
    draws_.begin(place);
    begin();
    const double end = stratum_.end, window = stratum_.window;
    const double offset = random_.uniform(), moments = static_cast<double>(stratum_.moments);
    for (double left = max(moments, 1); left-- > 0;) {
      const double until = moments > 0 ? end - window * (left + offset) / moments : end;
      while (arrivals_.advance(until)) {
        const double batch = batches_ ? batches_->draw(arrivals_.slice) : 1;
        for (double job = 0; job < batch; ++job) {
          if (moments == 0 && arrivals_.now >= end - window) observe(arrivals_.now);
          admit(arrivals_.now);
        }
      }
      if (moments > 0) observe(until);
    }
  }

  // Adds what the paths scored to the plan's columns.
  void add_to(std::vector<double>& means) const {
    const double each =
        static_cast<double>(stratum_.stride) / stratum_.runs /
        (stratum_.moments > 0 ? static_cast<double>(stratum_.moments) : stratum_.window);
    add_sums(score_, sums_, each, plan_.log_scales, means);
  }

  std::int64_t jobs = 0;

 private:
  struct OldJob {
    std::int64_t arrival;
    std::size_t band;
  };

  void begin() {
    arrivals_.begin();
    for (BandedDraws& services : services_) services.begin();
    if (batches_) batches_->begin();
    if (capacities_) capacities_->begin();
    slice_ = 0;
    arrived_ = 0;
    last_idle_ = -HUGE_VAL;
    if (room_) room_->clear();
    until_score_ = random_.below(stratum_.stride);
    old_.clear();
    if (stratum_.old_jobs) draw_old_jobs(*stratum_.old_jobs);
    const bool are_there = stratum_.old_jobs && stratum_.old_jobs->last_arrival == 0;
    const auto remaining = [&] {
      const double time = stratum_.old_jobs->remaining[0].draw(old_.back().band, random_.uniform());
      old_.pop_back();
      ++jobs;
      return time;
    };
    line_.reset([&](std::size_t) {
      const double time = are_there && !old_.empty() ? remaining() : 0;
      note_service(0, time, true);
      return time;
    });
    while (are_there && !old_.empty()) {
      const double time = remaining();
      if (!line_.admits()) continue;
      line_.book(line_.choose(random_), [&](unsigned, double start) {
        note_service(start, start + time, true);
        return ServiceDraw{time, 1};
      });
    }
    for (std::int64_t job = 0; job < plan_.initial_jobs; ++job) admit(0);
  }

  void draw_old_jobs(const OldJobs& old) {
    draws_.add(old.log_decays.data());
    const std::int64_t spread = old.last_arrival - old.first_arrival;
    for (double left = old.means[draws_.twist()]; (left -= exponentials_.next()) > 0;) {
      const std::size_t band = draws_.pick(old.choices, 0);
      old_.push_back({spread > 0 ? old.first_arrival + random_.below(spread) : 0, band});
    }
    if (spread == 0) return;
    std::sort(old_.begin(), old_.end(), [](const OldJob& a, const OldJob& b) {
      return std::pair(a.arrival, a.band) > std::pair(b.arrival, b.band);
    });
  }

  TAILQ_INLINE void note_service(double start, double end, bool is_old) {
    if (kOnlyWaits || !room_ || end < stratum_.end - stratum_.window) return;
    room_->add(start, end, is_old);
  }

  TAILQ_INLINE void admit(double now) {
    ++jobs;
    line_.skip_to(now);
    std::optional<std::size_t> old_band;
    if (!kOnlyWaits && !old_.empty() && ++arrived_ > old_.back().arrival) {
      old_band = old_.back().band;
      old_.pop_back();
    }
    if (!line_.admits()) return;
    // A batch that is not full leaves capacity unused, as an idle server does.
    if (line_.wait() <= tie_ || (!kOnlyWaits && capacities_ && line_.last_start() < now)) {
      last_idle_ = now;
    }
    line_.book(line_.choose(random_), [&](unsigned law, double start) {
      while (start >= stratum_.slice_ends[slice_]) ++slice_;
      const OldJobs* old = old_band ? &*stratum_.old_jobs : nullptr;
      const bool is_old = old && random_.uniform() < old->kept[law][*old_band];
      const double time =
          is_old ? max(old->remaining[law].draw(*old_band, random_.uniform()) - start, 0.0)
                 : services_[law].draw(slice_);
      note_service(start, start + time, is_old);
      return ServiceDraw{time, !kOnlyWaits && capacities_ ? capacities_->draw(slice_) : 1};
    });
  }

  // What a job that arrives now finds.
  TAILQ_INLINE void observe(double now) {
    line_.skip_to(now);
    const double wait = line_.wait();
    const bool is_time = score_.measure == Measure::wait || score_.measure == Measure::sojourn;
    double value = wait;
    if (is_time) {
      if (!line_.admits()) return;
    } else {
      value = score_.measure == Measure::waiting_jobs ? line_.waiting() : line_.present();
    }
    if (!kOnlyWaits && room_) {
      if (wait <= tie_ || !is_due(now, wait)) return;
      const auto [time, log_weight] = room_->draw(now, line_.waiting());
      if (is_hit(time, time)) add_hit(time, time, log_weight);
    } else if (is_hit(wait, value) && is_due(now, wait)) {
      add_hit(wait, value, 0);
    }
  }

  TAILQ_INLINE bool is_hit(double wait, double value) const {
    return score_.measure == Measure::sojourn ? wait > score_.least_wait && wait <= score_.most_wait
                                              : value > score_.thresholds[0];
  }

  // Whether the moment belongs to the stratum, and its turn has come.
  bool is_due(double now, double wait) {
    const double age = wait <= tie_ ? 0 : now - last_idle_;
    if (!(age > stratum_.least_age && age <= stratum_.most_age) || until_score_-- > 0) return false;
    until_score_ = stratum_.stride - 1;
    return true;
  }

  void add_hit(double wait, double value, double log_weight) {
    arrivals_.settle();
    const double weight = draws_.weight(score_.log_scale - log_weight);
    if (score_.measure != Measure::sojourn) {
      sums_[score_.thresholds.count_below(value) - 1] += weight;
      return;
    }
    const std::size_t law = line_.law_of(line_.choose(random_));
    if (score_.law && law != *score_.law) return;
    const Curve& log_tail = plan_.log_tails[law];
    for (std::size_t i = 0; i < sums_.size(); ++i) {
      const double time = score_.thresholds[i];
      const double log_unit = score_.log_scale - plan_.log_scales[score_.first_column + i];
      const double log_late = time < wait ? 0 : log_tail(time - wait);
      const double added =
          plan_.own_tail_is_known ? -std::expm1(min(log_tail(time) - log_late, 0)) : 1;
      sums_[i] += weight * added * exp(log_late + log_unit);
    }
  }

  TwistedDraws draws_;
  Arrivals arrivals_;
  std::vector<BandedDraws> services_;
  std::optional<BandedDraws> batches_, capacities_;
  std::optional<DrainingRoom> room_;
  const BoundedTwistPlan& plan_;
  const Model& model_;
  const Stratum& stratum_;
  const Score& score_;
  Random& random_;
  Sampler& exponentials_;
  const double tie_;
  FifoLine<kOnlyWaits> line_;
  std::vector<OldJob> old_;  // the next is the last
  std::vector<double> sums_;
  std::size_t slice_ = 0;  // of the last start
  std::int64_t arrived_ = 0, until_score_ = 0;
  double last_idle_ = 0;
};

template <class Arrivals, bool kOnlyWaits>
void follow_stratum(const BoundedTwistPlan& plan, const Stratum& stratum, std::int64_t runs,
                    Random& random, Sampler& exponentials, BlockSums& sums) {
  TwistedPaths<Arrivals, kOnlyWaits> paths(plan, stratum, random, exponentials);
  // Evenly spaced picks give each twist its due share, and keep one twist's tables in the cache.
  const double offset = random.uniform(), count = static_cast<double>(runs);
  for (double run = 0; run < count; ++run) paths.follow((run + offset) / count);
  paths.add_to(sums.means);
  sums.jobs += paths.jobs;
}

// Means: one for each column, scaled. Where arrivals are observed, it is their number in a unit of
// time.
inline BlockSums simulate_bounded_twist(const BoundedTwistPlan& plan, const Block& block) {
  Random random(block);
  Sampler exponentials(unit_exponential(), random);
  BlockSums sums;
  sums.means.resize(plan.log_scales.size());
  for (const Stratum& stratum : plan.strata) {
    const auto runs = static_cast<std::int64_t>(stratum.runs + random.uniform());
    if (runs == 0) continue;
    const Measure measure = stratum.score.measure;
    const bool only_waits = (measure == Measure::wait || measure == Measure::sojourn) &&
                            stratum.services.size() == 1 && !stratum.capacities &&
                            plan.model.waiting_room == HUGE_VAL &&
                            !(stratum.old_jobs && stratum.old_jobs->last_arrival > 0);
    const auto follow = stratum.chain ? (only_waits ? follow_stratum<TwistedChain, true>
                                                    : follow_stratum<TwistedChain, false>)
                                      : (only_waits ? follow_stratum<TwistedRenewals, true>
                                                    : follow_stratum<TwistedRenewals, false>);
    follow(plan, stratum, runs, random, exponentials, sums);
  }
  return sums;
}

}  // namespace tailq::TAILQ_ISA

TAILQ_ESTIMATOR(bounded_twist, BoundedTwistPlan)
