// Rare events of a job that others can overtake. Twisted paths branch off a plain run, a tagged job
// joins each, and the density of a mixture of twists weighs it. docs/methods.md derives it.
#pragma once

#include "kernels/overtaking/class_feed.hpp"
#include "kernels/overtaking/remainders.hpp"
#include "kernels/overtaking/solo_line.hpp"

namespace tailq::TAILQ_ISA {

// A line, and the long jobs in its past.
template <class Line>
class Scene {
 public:
  Scene(const OvertakingPlan& plan)
      : line(plan.model, {}), rule_(plan.long_jobs), tie_(plan.model.tie) {}

  // Gives the line its service times.
  auto sizes_from(ClassFeed& feed) {
    return [this, &feed](unsigned job_class) {
      const double size = feed.size(job_class);
      if (size > rule_.share * rule_.least_age) long_jobs_.push_back({feed.now, size});
      return size;
    };
  }

  // Goes on to the next event, arrival or `until`, and calls lasts(duration) on the way. At an
  // event it calls acted(what the line returns). Returns whether a job is due.
  template <class Lasts, class Acted, class Done>
  TAILQ_INLINE bool move(ClassFeed& feed, double until, Random& random, Lasts lasts, Acted acted,
                         Done done) {
    const double arrival = feed.arrival_of(arriving = feed.next_class());
    const double end = min(arrival, until), until_event = max(line.until_event(), 0.0);
    const double duration = max(min(until_event, end - feed.now), 0.0);
    lasts(duration);
    line.serve(duration);
    if (until_event > end - feed.now + tie_) {
      feed.now = end;
      return arrival <= until;
    }
    feed.now += duration;
    acted(line.act(sizes_from(feed), done, random));
    return false;
  }

  template <class Done>
  TAILQ_INLINE void admit(ClassFeed& feed, Done done) {
    const auto draw = sizes_from(feed);
    line.arrive({arriving, line.needs_sizes() ? draw(arriving) : -1, feed.patience(arriving)}, draw,
                done);
    feed.advance(arriving);
  }

  // Calls before() as each job arrives. Returns their number.
  template <class Before, class Done>
  TAILQ_HOT std::int64_t run(ClassFeed& feed, double until, Random& random, Before before,
                             Done done) {
    const auto nothing = [](double) {};
    std::int64_t jobs = 0;
    while (feed.now < until || line.until_event() <= tie_) {
      if (!move(feed, until, random, nothing, nothing, done)) continue;
      before();
      admit(feed, done);
      ++jobs;
    }
    return jobs;
  }

  // 0 if there is none.
  double age_of_oldest_long_job(double now) const {
    for (const auto& [drawn, size] : long_jobs_) {
      const double age = now - drawn;
      if (age > rule_.least_age && size > rule_.share * age) return age;
    }
    return 0;
  }

  void forget_before(double now) {
    const auto is_over = [&](const LongJob& job) {
      return job.size <= rule_.share * (now - job.drawn);
    };
    long_jobs_.erase(std::remove_if(long_jobs_.begin(), long_jobs_.end(), is_over),
                     long_jobs_.end());
  }
  void set_clock_back(double time) {
    for (LongJob& job : long_jobs_) job.drawn -= time;
  }

  Line line;
  unsigned arriving = 0;

 private:
  struct LongJob {
    double drawn, size;
  };

  LongJobRule rule_;
  double tie_;
  std::vector<LongJob> long_jobs_;
};

template <class Line>
class OvertakingPaths {
 public:
  OvertakingPaths(const OvertakingPlan& plan, const OvertakingStratum& stratum, OwnLaws& own)
      : plan_(plan),
        question_(plan.question),
        stratum_(stratum),
        own_(own),
        feed_(stratum.twists, own),
        own_service_(feed_.draws_from(stratum.own_service)),
        own_patience_(feed_.draws_from(stratum.own_patience)),
        levels_(question_.thresholds.size() ? question_.thresholds : question_.system_thresholds),
        each_(stratum.weight / stratum.runs / static_cast<double>(stratum.endings)),
        bins_(levels_.size()),
        by_twist_(stratum.twists.shares.size()),
        by_ending_(stratum.endings),
        branch_(plan),
        tagged_(plan) {
    if (stratum.fork && stratum.fork->redraw)
      remainders_.emplace(*stratum.fork->redraw, own.random);
  }

  void follow(Scene<Line>& scene, const ClassFeed& plain, double place) {
    const auto nothing = [](const auto&...) {};
    feed_.take_over(plain, place);
    scene.set_clock_back(plain.now);
    if (!stratum_.fork) {
      lead_jobs += finish(scene, 0, stratum_.endings);
    } else {
      lead_jobs += scene.run(feed_, stratum_.fork->time, own_.random, nothing, nothing);
      if constexpr (kIsRanked) {
        if (remainders_) remainders_->prepare(scene.line, feed_.draws);
      }
      feed_.mark(0);
      for (std::int64_t ending = 0; ending < stratum_.endings; ++ending) {
        copy(scene, branch_);
        if constexpr (kIsRanked) {
          if (remainders_) remainders_->redraw(branch_.line, feed_.draws);
        }
        ending_jobs += finish(branch_, ending, ending + 1);
        feed_.go_back(0);
      }
    }
    double whole = 0;
    for (double& score : by_ending_) {
      ending_squares_ += score * score;
      whole += std::exchange(score, 0);
    }
    squares_ += whole * whole;
  }

  // Adds to the tails, and appends what tuning needs: the jobs before the endings and in them, the
  // other work of the endings, the sums of the squared scores of the paths and of their endings,
  // and each twist's part in the scores.
  void add_to(std::vector<double>& means) const {
    double above = 0;
    for (std::size_t i = bins_.size(); i-- > 0;) {
      if (i + 1 < bins_.size()) above *= exp(question_.log_scales[i + 1] - question_.log_scales[i]);
      means[i] += above += bins_[i];
    }
    means.insert(means.end(),
                 {double(lead_jobs), double(ending_jobs), ending_work_, squares_, ending_squares_});
    means.insert(means.end(), by_twist_.begin(), by_twist_.end());
  }

  std::int64_t lead_jobs = 0, ending_jobs = 0;

 private:
  static constexpr bool kIsRanked = std::is_same_v<Line, RankedLine>;
  static constexpr double kEventWork = 0.4, kCopyWork = 0.04;  // in jobs, as measured

  Scene<Line>& copy(const Scene<Line>& from, Scene<Line>& to) {
    if constexpr (kIsRanked) ending_work_ += kCopyWork * from.line.held();
    return to = from;
  }

  // For that range of the endings. Returns the jobs that it took, but for those after a tagged one.
  std::int64_t finish(Scene<Line>& scene, std::int64_t first, std::int64_t end) {
    const auto nothing = [](const auto&...) {};
    const std::int64_t jobs = scene.run(feed_, stratum_.lead, own_.random, nothing, nothing);
    if (stratum_.window == 0) observe(scene, first, end);
    const auto before = [&] {
      if (scene.arriving == stratum_.job_class) observe(scene, first, end);
    };
    return jobs + scene.run(feed_, stratum_.lead + stratum_.window, own_.random, before, nothing);
  }

  void observe(const Scene<Line>& scene, std::int64_t first, std::int64_t end) {
    const double age = scene.age_of_oldest_long_job(feed_.now);
    if (!(age >= stratum_.least_age && age < stratum_.most_age)) return;
    if (question_.quantity == Quantity::waiting_jobs) {
      const double length =
          question_.thresholds.size() ? scene.line.waiting() : scene.line.present();
      for (ending_ = first; ending_ < end; ++ending_) score(length, 1);
      return;
    }
    feed_.mark(1);
    for (ending_ = first; ending_ < end; ++ending_) {
      follow_tagged(copy(scene, tagged_));
      feed_.go_back(1);
      ending_work_ += 1;
    }
  }

  TAILQ_HOT void follow_tagged(Scene<Line>& scene) {
    double weight = 1;
    const auto nothing = [](const auto&...) {};
    const unsigned own = stratum_.job_class;
    Job<double> job{0, own_service_ ? own_service_->draw(0) : own_.services.next(own).time, 0, own,
                    false};
    job.patience = own_patience_ ? own_patience_->draw(0) : own_.patience.next(own);
    Line& line = scene.line;
    line.arrive({own, job.service, HUGE_VAL, true}, scene.sizes_from(feed_), nothing);
    if (stratum_.window > 0) feed_.advance(own);
    for (unsigned other = 0; other < feed_.streams(); ++other) {
      if (!line.overtakes(other, own)) feed_.silence(other);
    }
    bool has_started = false;
    while (weight > 0 && !line.tagged_is_done()) {
      const double share = line.tagged_share();
      has_started |= share > 0;
      if (has_started && (!line.preempts() || question_.kind == Kind::abandoned)) break;
      const double patience =
          has_started || question_.kind == Kind::offered ? HUGE_VAL : job.patience;
      const double leaves_at = patience + plan_.model.tie, known_at = settled_at(job, patience);
      const double last = min(leaves_at, known_at);
      const double until =
          share < 1 ? feed_.now + max(last - job.wait, 0.0) / (1 - share) : HUGE_VAL;
      bool has_acted = false;
      const auto lasts = [&](double duration) { job.wait += (1 - share) * duration; };
      const auto acted = [&](double chance) {
        has_acted = true;
        ending_work_ += kEventWork;
        if (chance > 0) score(time_of(job, question_), weight * chance);
        weight *= 1 - chance;
      };
      if (scene.move(feed_, until, own_.random, lasts, acted, nothing)) {
        scene.admit(feed_, nothing);
        ++ending_jobs;
      } else if (!has_acted) {
        job.leaves = leaves_at <= known_at;
        job.wait = HUGE_VAL;
        break;
      }
    }
    if (weight > 0) score(time_of(job, question_), weight);
  }

  // The wait after which nothing can change what the job scores, unless it abandons first.
  double settled_at(const Job<double>& job, double patience) const {
    const double top = levels_[levels_.size() - 1] + 2 * plan_.model.tie;
    if (patience < HUGE_VAL && question_.kind != Kind::late) {
      return question_.kind == Kind::actual ? top : HUGE_VAL;
    }
    return top - (question_.quantity == Quantity::sojourn ? job.service : 0);
  }

  void score(double value, double weight) {
    const std::size_t below = levels_.count_below(value);
    if (!below) return;
    feed_.settle();
    const double log_scale = question_.log_scales[below - 1];
    const double score = each_ * weight * feed_.draws.weight(log_scale);
    bins_[below - 1] += score;
    by_ending_[ending_] += score;
    feed_.draws.share_out(score, by_twist_.data());
  }

  const OvertakingPlan& plan_;
  const Question& question_;
  const OvertakingStratum& stratum_;
  OwnLaws& own_;
  ClassFeed feed_;
  std::unique_ptr<BandedDraws> own_service_, own_patience_;
  const Grid& levels_;
  const double each_;
  std::vector<double> bins_, by_twist_, by_ending_;
  Scene<Line> branch_, tagged_;
  std::optional<Remainders> remainders_;
  std::int64_t ending_ = 0;
  double squares_ = 0, ending_squares_ = 0, ending_work_ = 0;
};

template <class Line>
BlockSums overtake(const OvertakingPlan& plan, const Block& block) {
  const auto nothing = [](const auto&...) {};
  Random random(block);
  OwnLaws own(plan.model, random);
  ClassFeed plain(plan.untwisted, own);
  Scene<Line> run(plan), path(plan);
  plain.begin();
  run.line.begin(run.sizes_from(plain), random);
  BlockSums sums{std::vector(plan.question.log_scales.size() + 1, 0.0)};
  sums.jobs = run.run(plain, plan.warm_up * (1 + random.uniform() / 8), random, nothing, nothing);

  double left = 0, time = 0;
  const auto count = [&](const Job<double>& job) { left += job.leaves; };
  const auto move_on = [&] {
    const double spacing = plan.spacing * (0.5 + random.uniform());
    sums.jobs += run.run(plain, plain.now + spacing, random, nothing, count);
    run.forget_before(plain.now);
    time += spacing;
  };
  move_on();
  for (const OvertakingStratum& stratum : plan.strata) {
    OvertakingPaths<Line> paths(plan, stratum, own);
    // Each twist gets its due share of the paths, in a row, so that its tables stay in the cache.
    const double runs = std::floor(stratum.runs + random.uniform()), first = random.uniform();
    for (double done = 0; done < runs; ++done) {
      paths.follow(path = run, plain, std::fmod(first + done / runs, 1.0));
      move_on();
    }
    paths.add_to(sums.means);
    sums.jobs += paths.lead_jobs + paths.ending_jobs;
  }
  sums.means[plan.question.log_scales.size()] = left / time;
  return sums;
}

// Means: one for each threshold, scaled; the rate at which observed jobs abandon in the plain run;
// and for each stratum what OvertakingPaths::add_to appends.
inline BlockSums simulate_overtaking(const OvertakingPlan& plan, const Block& block) {
  switch (plan.model.discipline) {
    case Discipline::ps:
      return overtake<SoloLine<SharedLine>>(plan, block);
    case Discipline::lifo_preemptive:
      return overtake<SoloLine<PreemptiveStack>>(plan, block);
    case Discipline::srpt:
      return overtake<SoloLine<ShortestFirstLine>>(plan, block);
    case Discipline::fb:
      return overtake<SoloLine<LeastServedLine>>(plan, block);
    default:
      return overtake<RankedLine>(plan, block);
  }
}

}  // namespace tailq::TAILQ_ISA

TAILQ_ESTIMATOR(overtaking, OvertakingPlan)
