// Follows one tagged job while the work around it is twisted to a load of 1 (the processor-sharing
// paper's importance sampling, carried over to any line), with resampling on the way.
//
// Where the discipline does not look at sizes, the job never finishes: a path scores the chance
// that its size exceeds the service it has had.
#pragma once

#include "kernels/ages.hpp"
#include "kernels/single_server.hpp"
#include "kernels/swarm.hpp"

namespace tailq::TAILQ_ISA {

template <class AnyLine>
class TaggedMover {
 public:
  struct Path {
    AnyLine line;
    double now, work;      // the other jobs' work
    double clock, served;  // the tagged job's wait or sojourn time, and its service, so far
    double gap, gap_left;
    double log_weight, log_mass;
    double size;
    std::size_t next_threshold;
  };

  TaggedMover(const TaggedPlan& plan, Random& random)
      : tails(plan.plain.question.thresholds.size()),
        plan_(plan),
        question_(plan.plain.question),
        random_(random),
        tie_(plan.plain.model.tie),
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
      double& size = AnyLine::kPreempts ? path.size : path.clock;
      size = own_->next();
      path.log_weight += log_ratio_at(*run_->own, size);
    }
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
    const bool counts_service = AnyLine::kPreempts && question_.quantity == Quantity::sojourn;
    while (path.clock < until && path.next_threshold < run_->last_threshold) {
      const double share = path.line.tagged_share();
      if (!present || (!AnyLine::kPreempts && share > 0)) return false;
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
    path.log_mass = path.log_weight + log_value(path, until);
    return path.log_mass > -1e8;
  }

  std::vector<double> tails;
  std::int64_t jobs = 0;

 private:
  double next_threshold(const Path& path) const {
    return question_.thresholds[path.next_threshold];
  }

  void add_job(Path& path, double size) {
    path.line.add({size, size, path.now, false});
    path.work += size;
    ++jobs;
  }
  void add_job(Path& path) {
    const double size = services_.next();
    path.log_weight += log_ratio_at(plan_.service, size);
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
    const double more =
        std::expm1(plan_.service.log_mgf) * load / (twist * plan_.plain.model.time_scale);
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
    const double log_more = plan_.service.log_mgf + plan_.past_gap.log_mgf, more = exp(log_more);
    path.log_weight = -log(-std::expm1(log_more));
    const auto lasts = [&](double duration) {
      path.now += duration;
      path.work -= duration;
    };
    while (random_.uniform() < more) {
      add_job(path);
      const double gap = past_gaps_.next();
      path.log_weight += log_ratio_at(plan_.past_gap, gap) - log_more;
      serve_gap(path.line, gap, tie_, random_, lasts, [](const LineJob&) {});
      if (path.line.size() == 0) return false;
    }
    return true;
  }

  double log_unfinished(const Path& path) const {
    return AnyLine::kServesAtOnce ? plan_.log_size_curve(path.served + tie_) : 0;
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
  double log_value(const Path& path, double until) const {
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
    const double step = std::sqrt(plan_.work_variance * plan_.plain.model.time_scale);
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

// The mean number of jobs in a busy period, which no discipline changes.
inline double busy_period_jobs(const DisciplinePlan& plan, Random& random, std::int64_t& jobs) {
  Sampler gaps(*plan.model.arrivals.stays[0].law, random);
  Sampler services(*plan.model.service_at(0).law, random);
  std::int64_t total = 0;
  for (std::int64_t period = 0; period < plan.jobs; ++period) {
    double work = 0;
    do {
      work += services.next() - gaps.next();
      ++total;
    } while (work > plan.model.tie);
  }
  jobs += total;
  return static_cast<double>(total) / static_cast<double>(plan.jobs);
}

// Means: one for each threshold, scaled, then what they are to be divided by.
template <class AnyLine>
BlockSums simulate_tagged(const TaggedPlan& plan, const Block& block) {
  using Path = typename TaggedMover<AnyLine>::Path;
  Random random(block);
  TaggedMover<AnyLine> mover(plan, random);
  Swarm<Path> swarm(random);
  for (const TaggedRun& run : plan.runs) {
    const auto paths = static_cast<std::size_t>(run.slices[0].paths);
    mover.follow(run);
    swarm.begin(paths, [&](Path& path) { mover.begin(path); });
    swarm.follow(run.slices, [&](Path& path, double until) { return mover.advance(path, until); });
    const double share = exp(mover.log_share_of(static_cast<double>(paths)));
    for (auto i = run.first_threshold; i < run.last_threshold; ++i) mover.tails[i] *= share;
  }
  BlockSums sums{mover.tails, mover.jobs, 0};
  const bool from_periods = plan.past == Past::busy_period;
  sums.means.push_back(from_periods ? busy_period_jobs(plan.plain, random, sums.jobs) : 1);
  return sums;
}

}  // namespace tailq::TAILQ_ISA
