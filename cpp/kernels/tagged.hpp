// Follows one tagged job while the work around it is twisted to a load of 1 (the processor-sharing
// paper's importance sampling, carried over to any line), with resampling on the way.
//
// Where the discipline does not look at sizes, the job never finishes: a path scores the chance
// that its size exceeds the service it has had.
//
// A law's big jumps make routes of their own: the tagged job is long, or another one is. Such
// jobs are drawn on purpose, and each route keeps its share of the paths.
#pragma once

#include "particles/ages.hpp"
#include "particles/particles.hpp"
#include "queue/event_queue.hpp"

namespace tailq {

// What a tagged job finds: nothing that matters, the product form of processor sharing with Poisson
// arrivals, or a twisted busy period.
TAILQ_ENUM(Past, none, product_form, busy_period)

// Particles that aim at the last of a range of thresholds.
struct TaggedRun {
  std::vector<Stage> slices;  // `level` is the tagged job's wait or sojourn time so far
  std::size_t first_threshold, last_threshold;
  std::optional<OwnService> own;  // without it the job's size is integrated out
  TAILQ_FIELDS(slices, first_threshold, last_threshold, own)
};

struct TaggedPlan {
  Model model;
  Question question;
  std::int64_t busy_periods;  // that measure their length
  Past past;
  std::vector<double> past_decays;  // the jobs before the tagged one: a mixture of geometric laws
  Source past_gap, gap, service;
  double load;
  // The log tail of the service time. For shortest-first, the log of the rate at which jobs above a
  // size arrive under the twist.
  Curve log_size_curve;
  double work_variance;  // of the twisted work that arrives in a unit of time
  std::optional<BigJumps> big_jumps;
  double decay_rate;
  std::vector<TaggedRun> runs;
  TAILQ_FIELDS(model, question, busy_periods, past, past_decays, past_gap, gap, service, load,
               log_size_curve, work_variance, big_jumps, decay_rate, runs)

  void check() const {
    require(!past_decays.empty(), "the past needs a law");
    for (const TaggedRun& run : runs) {
      require(!run.slices.empty() && run.slices[0].paths >= 2, "a run needs two paths");
      for (const Stage& slice : run.slices) require(fit_in_memory(slice.paths, model), "bad slice");
      require(run.first_threshold < run.last_threshold &&
                  run.last_threshold <= question.thresholds.size(),
              "no such threshold");
    }
  }
};

}  // namespace tailq

namespace tailq::TAILQ_ISA {

template <class Order>
class TaggedMover {
 public:
  struct Path {
    Order line;
    double now, work;      // the other jobs' work
    double clock, served;  // the tagged job's wait or sojourn time, and its service, so far
    double gap, gap_left;
    double log_weight, log_importance;
    double size;
    std::size_t next_threshold;
    double arrivals;  // since the busy period began, or since the tagged job came
    unsigned jumps_so_far, longest_part;  // among the others
    unsigned route;
  };

  TaggedMover(const TaggedPlan& plan, Random& random)
      : tails(plan.question.thresholds.size()),
        plan_(plan),
        question_(plan.question),
        random_(random),
        tie_(plan.model.tie),
        past_gaps_(*plan.past_gap.law, random),
        gaps_(*plan.gap.law, random),
        services_(*plan.service.law, random) {}

  void follow(const TaggedRun& run) {
    run_ = &run;
    attempts_ = 0;
    if (run.own) own_.emplace(*run.own->law, random_);
  }

  void begin(Path& path) {
    do {
      path = Path{};
      ++attempts_;
    } while (!draw_past(path));
    path.size = HUGE_VAL;
    if (run_->own) {
      // Without preemption the service comes after the wait, so the clock may count it first.
      double& size = Order::kPreempts ? path.size : path.clock;
      size = draw_size(path, *own_, *run_->own, kOwnLongShare);
    }
    path.arrivals = 0;
    path.line.add({path.size, path.size, path.now, true});
    path.next_threshold = run_->first_threshold;
    while (path.next_threshold < run_->last_threshold && next_threshold(path) < path.clock) {
      tally(path, path.log_weight);
    }
    draw_gap(path);
  }

  // Of trying until there are enough paths: the unbiased estimate of a success, over their number.
  double log_share_of(double paths) const { return log((paths - 1) / (attempts_ - 1) / paths); }

  bool advance(Path& path, double until) {
    bool present = true;
    const auto leave = [&](const LineJob& job) { present &= !job.tagged; };
    const bool counts_service = Order::kPreempts && question_.quantity == Quantity::sojourn;
    while (path.clock < until && path.next_threshold < run_->last_threshold) {
      const double share = path.line.tagged_share();
      if (!present || (!Order::kPreempts && share > 0)) return false;
      const double pace = counts_service ? 1 : 1 - share;
      const double mark = min(until, next_threshold(path));
      const double until_event = max(path.line.until_event(), 0.0);
      const double until_mark = pace > 0 ? (mark - path.clock) / pace : HUGE_VAL;
      const double duration = min(min(until_event, path.gap_left), until_mark);
      path.line.serve(duration);
      path.now += duration;
      path.clock += pace * duration;
      path.served += share * duration;
      path.work -= (1 - share) * duration;
      path.gap_left -= duration;
      if (duration == until_mark) {
        path.clock = mark;
        if (mark == next_threshold(path)) score(path);
      } else if (until_event <= duration + tie_) {
        path.log_weight += path.line.act(leave, random_);
        if (!present) return false;
      } else {
        add_job(path);
        draw_gap(path);
      }
    }
    if (path.next_threshold == run_->last_threshold) return false;
    path.log_importance = path.log_weight + log_importance_function(path, until);
    if (plan_.big_jumps) {
      const unsigned own = path.size < HUGE_VAL
                               ? plan_.big_jumps->part_of(path.size)
                               : static_cast<unsigned>(
                                     std::clamp(-log_unfinished(path) / kDepthOfARoute, 0.0, 15.0));
      path.route = (own * kRouteBase + path.longest_part) * kRouteBase + path.jumps_so_far;
    }
    return path.log_importance > -1e8;
  }

  std::vector<double> tails;
  std::int64_t jobs = 0;

 private:
  // The k-th arrival is made long with the chance kLongShare / (k + 1), so that a long job is as
  // likely in each doubling of the time. Routes with more than kMostJumps are left to the twist.
  static constexpr double kLongShare = 0.4, kOwnLongShare = 0.5;
  static constexpr unsigned kMostJumps = 4, kRouteBase = 8;
  static constexpr double kDepthOfARoute = 4;  // own sizes this much rarer, in logs, are apart

  // From `sampler`, or with the chance `long_share` as a big jump.
  template <class Twist>
  double draw_size(Path& path, Sampler& sampler, const Twist& twist, double long_share) {
    if (!plan_.big_jumps) {
      const double size = sampler.next();
      path.log_weight += log_ratio_at(twist, size);
      return size;
    }
    const BigJumps& jumps = *plan_.big_jumps;
    const double choice = random_.uniform();
    const double size =
        choice < long_share ? jumps.draw(choice / long_share, random_.uniform()) : sampler.next();
    const double density =
        (1 - long_share) * exp(-log_ratio_at(twist, size)) + long_share * jumps.odds(size);
    path.log_weight -= log(density);
    return size;
  }

  double next_threshold(const Path& path) const {
    return question_.thresholds[path.next_threshold];
  }

  void add_job(Path& path, double size) {
    path.line.add({size, size, path.now, false});
    path.work += size;
    ++jobs;
  }
  void add_job(Path& path) {
    const double share = path.jumps_so_far < kMostJumps ? kLongShare / (++path.arrivals + 1) : 0;
    const double size = draw_size(path, services_, plan_.service, share);
    if (const unsigned part = plan_.big_jumps ? plan_.big_jumps->part_of(size) : 0) {
      path.jumps_so_far = std::min(path.jumps_so_far + 1, kMostJumps);
      path.longest_part = std::max(path.longest_part, part);
    }
    add_job(path, size);
  }

  void draw_gap(Path& path) {
    path.gap = path.gap_left = gaps_.next();
    path.log_weight += log_ratio_at(plan_.gap, path.gap);
  }

  bool draw_past(Path& path) {
    if (plan_.past == Past::product_form) draw_product_form(path);
    return plan_.past != Past::busy_period || draw_busy_period(path);
  }

  // A geometric number of jobs with remaining times from the equilibrium law, both twisted.
  void draw_product_form(Path& path) {
    const double twist = plan_.service.twist, load = plan_.load;
    const double more = std::expm1(plan_.service.log_mgf) * load / (twist * plan_.model.time_scale);
    while (random_.uniform() < more) {
      double size, reach;
      do {
        size = services_.next();
        reach = -std::expm1(-twist * size);
      } while (random_.uniform() >= reach);
      add_job(path, size + std::log1p(-reach * random_.uniform()) / twist);
    }
    path.log_weight = log((1 - load) / (1 - more)) - twist * path.work;
  }

  // The tagged job comes after a geometric number of others. Fails if the busy period ends first.
  bool draw_busy_period(Path& path) {
    const std::vector<double>& decays = plan_.past_decays;
    const double decay = decays[random_.below(static_cast<std::int64_t>(decays.size()))];
    const double count = std::floor(random_.exponential() / decay);
    double chance = 0;
    for (const double each : decays) chance -= std::expm1(-each) * exp(-each * count);
    path.log_weight = log(static_cast<double>(decays.size()) / chance);
    const auto lasts = [&](double duration) {
      path.now += duration;
      path.work -= duration;
    };
    for (double job = 0; job < count; ++job) {
      add_job(path);
      const double gap = past_gaps_.next();
      path.log_weight += log_ratio_at(plan_.past_gap, gap);
      const double left = take_events(path.line, gap, tie_, random_, lasts, [](const LineJob&) {});
      if (path.line.size() == 0) return false;
      lasts(left);
      path.line.serve(left);
    }
    return true;
  }

  double log_unfinished(const Path& path) const {
    return Order::kServesAtOnce ? plan_.log_size_curve(path.served + tie_) : 0;
  }

  void tally(Path& path, double log_weight) {
    tails[path.next_threshold] += exp(log_weight - question_.log_scales[path.next_threshold]);
    ++path.next_threshold;
  }

  void score(Path& path) {
    const double log_excess =
        Running(plan_.gap, path.gap, path.gap_left, tie_).log_excess(path.gap);
    tally(path, path.log_weight + log_excess + log_unfinished(path));
  }

  // Under the twist the work ahead is a driftless walk. To count, it should stay clear of zero and
  // yet be small again at the end.
  double log_importance_function(const Path& path, double until) const {
    const double left = max(question_.thresholds[run_->last_threshold - 1] - path.clock, 0.0);
    double work = max(path.line.work_ahead(path.work), 0.0), log_size_value = log_unfinished(path);
    if (path.size < HUGE_VAL) {  // a larger job that arrives is twisted in vain
      log_size_value = -left * exp(plan_.log_size_curve(path.size - tie_));
      if (question_.quantity == Quantity::sojourn) work += min(path.size - path.served, left);
    }
    const double twist = plan_.service.twist;
    const double variance = plan_.work_variance * left, reach = twist * variance;
    const double log_return =
        work < reach ? work * (twist - work / (2 * variance)) : twist * reach / 2;
    const double step = std::sqrt(plan_.work_variance * plan_.model.time_scale);
    return log_return + log(min(work, std::sqrt(variance)) + step) + log_size_value +
           plan_.gap.twist * path.gap_left + plan_.decay_rate * (path.clock - until);
  }

  const TaggedPlan& plan_;
  const Question& question_;
  const TaggedRun* run_ = nullptr;
  Random& random_;
  double tie_, attempts_ = 0;
  Sampler past_gaps_, gaps_, services_;
  std::optional<Sampler> own_;
};

// The mean number of jobs in a busy period, which no discipline changes. By Wald's identity it is
// the mean idle time over the mean gap less service, and a rare long job hardly moves that.
inline double busy_period_jobs(const TaggedPlan& plan, Random& random, std::int64_t& jobs) {
  Sampler gaps(*plan.model.arrivals.stays[0].law, random);
  Sampler services(*plan.model.service_at(0).law, random);
  double idle = 0;
  for (std::int64_t period = 0; period < plan.busy_periods; ++period) {
    double work = 0;
    do {
      work += services.next() - gaps.next();
      ++jobs;
    } while (work > plan.model.tie);
    idle -= work;
  }
  return idle / static_cast<double>(plan.busy_periods) /
         (plan.model.time_scale * (1 / plan.load - 1));
}

template <class Order>
BlockSums follow_tagged(const TaggedPlan& plan, const Block& block) {
  using Path = typename TaggedMover<Order>::Path;
  Random random(block);
  TaggedMover<Order> mover(plan, random);
  Particles<Path> particles(random);
  for (const TaggedRun& run : plan.runs) {
    const auto paths = static_cast<std::size_t>(run.slices[0].paths);
    mover.follow(run);
    particles.begin(paths, [&](Path& path) { mover.begin(path); });
    particles.follow(run.slices,
                     [&](Path& path, double until) { return mover.advance(path, until); });
    const double share = exp(mover.log_share_of(static_cast<double>(paths)));
    for (auto i = run.first_threshold; i < run.last_threshold; ++i) mover.tails[i] *= share;
  }
  BlockSums sums{mover.tails, mover.jobs, 0};
  const bool from_periods = plan.past == Past::busy_period;
  sums.means.push_back(from_periods ? busy_period_jobs(plan, random, sums.jobs) : 1);
  return sums;
}

// Means: one for each threshold, scaled, then what they are to be divided by.
inline BlockSums simulate_tagged(const TaggedPlan& plan, const Block& block) {
  return with_order(plan.model.discipline,
                    [&](auto order) { return follow_tagged<decltype(order)>(plan, block); });
}

}  // namespace tailq::TAILQ_ISA

TAILQ_ESTIMATOR(tagged, TaggedPlan)
