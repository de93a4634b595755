// Heavy-tailed service at several identical servers. A long wait takes a few very long jobs, so
// they are planted, by a mixture of schemes that differ in how long and how many.
#pragma once

#include "kernels/headcount.hpp"
#include "kernels/tally.hpp"
#include "kernels/tree_servers.hpp"

namespace tailq::TAILQ_ISA {

// A queue that is fed given jobs, and tallies them while it is observed.
class FedQueue {
 public:
  FedQueue(const PlantedPlan& plan, Random& random)
      : tally(plan.question.system_thresholds.size() > 0 ? plan.question.system_thresholds
                                                         : plan.question.thresholds),
        question_(plan.question),
        tie_(plan.model.tie),
        servers_(plan.model, random, false),
        empty_(servers_.state_size()) {}

  void reset() {
    servers_.load(0, empty_.data());
    present_ = {};
    tally.clear();
  }

  TAILQ_INLINE void feed(double service, double gap, bool observed) {
    const double wait = servers_.wait();
    servers_.open(servers_.choose(), {service, 1});
    servers_.take_place();
    servers_.advance(gap);
    if (question_.quantity != Quantity::waiting_jobs) {
      if (observed) tally.add(question_.quantity == Quantity::wait ? wait : wait + service, 1);
      return;
    }
    if (observed && !question_.over_time) tally.add(present_.size(), 1);
    present_.add(wait + service, tie_);
    present_.advance(gap, tie_, [&](double jobs, double duration) {
      if (observed && question_.over_time) tally.add(jobs, duration);
    });
  }

  Tally<double> tally;

 private:
  const Question& question_;
  double tie_;
  TreeServers servers_;
  std::vector<double> empty_;
  JobsInSystem present_;
};

class Planter {
 public:
  Planter(const PlantedPlan& plan, Random& random)
      : plan_(plan),
        random_(random),
        gaps_(*plan.model.arrivals.stays[0].law, random),
        services_(*plan.model.service_at(0).law, random),
        longer_(plan, random),
        shorter_(plan, random) {}

  void add_run(const Horizon& horizon, BlockSums& sums) {
    const std::size_t chosen =
        pick(horizon.shares.size(), 1, [&](std::size_t i) { return horizon.shares[i]; });
    longer_.reset();
    shorter_.reset();
    log_ratios_.assign(horizon.schemes.size(), 0.0);
    for (std::size_t band = horizon.ages.size(); band-- > 0;) feed_band(horizon, chosen, band);
    sums.jobs += horizon.ages.back() + horizon.shorter;

    const double largest = *std::max_element(log_ratios_.begin(), log_ratios_.end());
    double density = 0;
    for (std::size_t i = 0; i < log_ratios_.size(); ++i) {
      density += horizon.shares[i] * exp(log_ratios_[i] - largest);
    }
    tails_.clear();
    const double factor = 1 / (density * horizon.runs * static_cast<double>(horizon.ages[0]));
    longer_.tally.append_tails(factor, tails_);
    shorter_.tally.append_tails(factor, tails_);
    for (auto i = horizon.first_threshold; i < horizon.last_threshold; ++i) {
      const double gain = tails_[i] - tails_[tails_.size() / 2 + i];
      if (gain != 0) sums.means[i] += gain * exp(-largest - plan_.question.log_scales[i]);
    }
  }

 private:
  static double total_rate(const std::vector<Planting>& plantings) {
    double total = 0;
    for (const Planting& planting : plantings) total += planting.rate;
    return total;
  }

  void feed_band(const Horizon& horizon, std::size_t chosen, std::size_t band) {
    const std::int64_t newest = band == 0 ? 0 : horizon.ages[band - 1], oldest = horizon.ages[band];
    double least_size = HUGE_VAL;
    for (std::size_t i = 0; i < log_ratios_.size(); ++i) {
      for (const Planting& planting : horizon.schemes[i][band]) {
        log_ratios_[i] -= planting.rate * static_cast<double>(oldest - newest);
        least_size = min(least_size, planting.least_size);
      }
    }
    const std::vector<Planting>& plantings = horizon.schemes[chosen][band];
    const double rate = total_rate(plantings);
    const auto jobs_to_next = [&] { return rate > 0 ? random_.exponential() / rate : HUGE_VAL; };
    double until_planted = jobs_to_next();
    for (std::int64_t age = oldest; age > newest; --age) {
      double service = services_.next();
      if ((until_planted -= 1) < 0) {
        service = large_job(plantings[pick(plantings.size(), rate,
                                           [&](std::size_t i) { return plantings[i].rate; })]);
        until_planted = jobs_to_next();
      }
      if (service > least_size) note_large_job(horizon, band, service);
      const double gap = gaps_.next();
      longer_.feed(service, gap, band == 0);
      if (age <= horizon.shorter) shorter_.feed(service, gap, band == 0);
    }
  }

  template <class Weight>
  std::size_t pick(std::size_t count, double total, Weight weight) {
    std::size_t index = 0;
    for (double left = total * random_.uniform(); index + 1 < count; ++index) {
      if ((left -= weight(index)) < 0) break;
    }
    return index;
  }

  // The table's rounding must not put it below its own least size.
  double large_job(const Planting& planting) {
    return max(plan_.size_at(random_.exponential() - planting.log_tail),
               planting.least_size * (1 + 1e-15));
  }

  void note_large_job(const Horizon& horizon, std::size_t band, double service) {
    for (std::size_t i = 0; i < log_ratios_.size(); ++i) {
      const std::vector<Planting>& plantings = horizon.schemes[i][band];
      double odds = 0;
      for (const Planting& planting : plantings) {
        if (service > planting.least_size) odds += planting.rate * exp(-planting.log_tail);
      }
      const double rate = total_rate(plantings);
      if (odds > 0) log_ratios_[i] += std::log1p(odds * std::expm1(rate) / rate);
    }
  }

  const PlantedPlan& plan_;
  Random& random_;
  Sampler gaps_, services_;
  FedQueue longer_, shorter_;
  std::vector<double> log_ratios_;  // of each scheme's density to the original one
  std::vector<double> tails_;
};

// Means: one for each threshold, scaled. Over time, a mean is the time above it for each job.
inline BlockSums simulate_planted(const PlantedPlan& plan, const Block& block) {
  Random random(block);
  Planter planter(plan, random);
  BlockSums sums;
  sums.means.resize(plan.question.log_scales.size());
  double due = random.uniform();
  for (const Horizon& horizon : plan.horizons) {
    for (due += horizon.runs; due >= 1; due -= 1) planter.add_run(horizon, sums);
  }
  return sums;
}

}  // namespace tailq::TAILQ_ISA
