// Rare events of jobs that depend on each other. Twisted paths branch off a plain run, and every
// job of either counts with one over the density of their mixture: the balance heuristic of Veach
// and Guibas (1995). docs/methods.md derives it.
#pragma once

#include "kernels/chain/mixture_density.hpp"
#include "queue/event_queue.hpp"

namespace tailq::TAILQ_ISA {

template <class Jobs>
class ChainPaths {
 public:
  ChainPaths(const ChainTwistPlan& plan, Random& random)
      : plan_(plan),
        question_(plan.plain.question),
        random_(random),
        jobs_(plan, random),
        patience_(plan),
        counts_waiting_(question_.quantity == Quantity::waiting_jobs),
        tally_(question_.thresholds, scales(0, question_.thresholds.size())),
        in_system_(question_.system_thresholds,
                   scales(question_.thresholds.size(), question_.log_scales.size())),
        run_{FifoLine<>(plan.plain.model,
                        {counts_waiting_ || plan.plain.model.waiting_room < HUGE_VAL,
                         question_.system_thresholds.size() > 0}),
             MixtureDensity<Jobs>(plan, jobs_, patience_, random.below(plan.tick)),
             jobs_.initial_state()},
        start_(run_),
        path_(run_) {}

  BlockSums simulate() {
    for (std::int64_t left = plan_.plain.warm_up; left > 0; --left) {
      take(run_, jobs_.next(run_.state, 0), 0, false, left <= plan_.longest_path);
    }
    double starts = 0;
    for (const ChainRoute& route : plan_.routes) starts += route.starts;
    // The starts are spread over the plain run, and dealt to the routes in proportion.
    double due = random_.uniform();
    for (const ChainRoute& route : plan_.routes) {
      for (due += route.starts; due >= 1; --due) {
        const double stride = static_cast<double>(plan_.plain.jobs) / (starts + 1);
        for (std::int64_t job = 0; job < static_cast<std::int64_t>(stride); ++job) plain_step();
        branch(route);
      }
    }
    while (scored_ < plan_.plain.jobs) plain_step();

    BlockSums sums{{}, steps_};
    tally_.append_tails(1, sums.means);
    in_system_.append_tails(1, sums.means);
    sums.means.push_back(admitted_ / static_cast<double>(plan_.plain.jobs));
    return sums;
  }

 private:
  struct Path {
    FifoLine<> line;
    MixtureDensity<Jobs> density;
    unsigned state;
  };

  std::vector<double> scales(std::size_t first, std::size_t last) const {
    return {question_.log_scales.begin() + first, question_.log_scales.begin() + last};
  }

  void plain_step() {
    const bool counts = scored_ < plan_.plain.jobs;
    scored_ += counts;
    if (counts && run_.line.admits())
      admitted_ += question_.kind == Kind::served ? stays(run_.line.wait()) : 1;
    run(run_, 1, 0, counts);
  }

  void branch(const ChainRoute& route) {
    auto lead = jobs_.lead_in(route.stages[0].twist);
    // A path starts at a tick. Ticks are no matter to the queue, so waiting for one biases nothing.
    while ((run_.density.since_tick() + lead.jobs) % plan_.tick != 0) plain_step();
    run_.density.catch_up();
    start_ = run_;
    for (std::int64_t job = 0; job < lead.jobs; ++job) {
      take(start_, jobs_.follow(lead, start_.state), 0, false);
    }
    if (plan_.copies > 1) start_.density.catch_up();
    for (std::int64_t copy = 0; copy < plan_.copies; ++copy) {
      path_ = start_;
      for (const TwistStage& stage : route.stages) {
        do {
          run(path_, plan_.tick, stage.twist, true);
        } while (!(random_.uniform() < stage.advance));
      }
    }
  }

  // The next job is scored before it is drawn, as its own ratio would only add noise.
  TAILQ_HOT void run(Path& path, std::int64_t jobs, unsigned twist, bool counts) {
    for (std::int64_t job = 0; job < jobs; ++job) {
      if (counts && !question_.over_time) score_arrival(path);
      take(path, jobs_.next(path.state, twist), twist, counts && question_.over_time);
    }
  }

  double stays(double wait) const {
    const double tie = plan_.plain.model.tie;
    return plan_.patience && wait > tie ? (*plan_.patience)->tail(wait - tie) : 1;
  }

  TAILQ_INLINE void take(Path& path, const ChainJob& job, unsigned twist, bool counts_time,
                         bool is_noted = true) {
    const auto nothing = [](const auto&...) {};
    const auto lasts = [&](double time) {
      if (counts_time) score_lengths(path, time);
    };
    Stay stay;
    stay.service = job.service;
    if (plan_.patience && path.line.admits()) stay.chance = stays(path.line.wait());
    if (stay.chance < 1) stay.tail = patience_.draw_tail(stay, twist, random_);
    const double patience =
        stay.tail > stay.chance ? (*plan_.patience)->size_at(stay.tail) : HUGE_VAL;
    if (is_noted) path.density.note(job.move, stay);
    path.state = job.move.to;
    GivenService service{job.service};
    path.line.arrive(service, random_, nothing, patience);
    const double left =
        take_events(path.line, job.gap, plan_.plain.model.tie, random_, lasts, nothing);
    lasts(left);
    path.line.serve(left);
    ++steps_;
  }

  TAILQ_INLINE void score_arrival(Path& path) {
    if (counts_waiting_) return score_lengths(path, 1);
    if (plan_.patience) return score_with_patience(path);
    if (!path.line.admits()) return;
    const double wait = path.line.wait();
    if (question_.quantity == Quantity::wait) return score(tally_, path, wait, 1);
    if (!plan_.own_tail_is_known || wait > plan_.plain.model.tie) score_sojourn(path, wait, 1);
  }

  // Scores a time that is drawn from those of a law with tails between `least` and `most`, so a
  // lone threshold gets no noise from it. For a curve, half the draws are spread evenly over the
  // logarithm of their tail, and go to use(time, weight).
  template <class Use>
  void score_between(Path& path, const Quantiles& law, double least, double most, double share,
                     Use use) {
    if (!(most > least)) return;
    if (question_.thresholds.size() == 1)
      return score(tally_, path, HUGE_VAL, share * (most - least));
    const double depth = min(plan_.own_depth, std::log1p((most - least) / least));
    const double u = 2 * random_.uniform();
    const double tail = u < 1 ? most - u * (most - least) : most * std::exp((1 - u) * depth);
    const double deep = u >= 1 || tail > most * std::exp(-depth) ? 1 / (tail * depth) : 0;
    use(law.size_at(tail), 2 * share / (1 / (most - least) + deep));
  }

  // Of a job that is served with the chance `served`.
  void score_sojourn(Path& path, double wait, double served) {
    const Grid& levels = question_.thresholds;
    const bool adds = plan_.own_tail_is_known;
    const auto known = [&](double service, double weight) {
      if (adds && levels.count_below(service) == levels.count_below(wait + service)) return;
      score(tally_, path, wait + service, weight);
      if (adds) score(tally_, path, service, -weight);
    };
    const auto draw = [&](const Quantiles& law, double share) {
      const double most = law.tail(levels[0] - wait);
      const double least = adds && most > 0 ? law.tail(levels[levels.size() - 1]) : 0;
      score_between(path, law, least, most, served * share, known);
    };
    jobs_.own_services(path.state, draw,
                       [&](double service, double share) { known(service, served * share); });
  }

  void score_impatient_sojourn(Path& path, double wait) {
    const double served = question_.kind == Kind::offered ? 1 : stays(wait);
    if (served > 0) score_sojourn(path, wait, served);
    if (question_.kind != Kind::actual || !tally_.exceeds_lowest(wait)) return;
    const Quantiles& patience = **plan_.patience;
    score_between(path, patience, served, patience.tail(question_.thresholds[0]), 1,
                  [&](double time, double weight) { score(tally_, path, time, weight); });
  }

  // An actual wait is scored as offered: the chance to stay that long is known.
  void score_with_patience(Path& path) {
    const Kind kind = question_.kind;
    if (!path.line.admits()) return score(tally_, path, kind == Kind::late ? HUGE_VAL : -1, 1);
    const double wait = path.line.wait();
    if (question_.quantity == Quantity::sojourn) return score_impatient_sojourn(path, wait);
    if (wait <= plan_.plain.model.tie) return;
    if (kind == Kind::actual || kind == Kind::offered) return score(tally_, path, wait, 1);
    if (kind != Kind::abandoned) score(tally_, path, wait, stays(wait));
    if (kind != Kind::served) score(tally_, path, HUGE_VAL, exp((*plan_.log_leaves)(wait)));
  }

  TAILQ_INLINE void score_lengths(Path& path, double weight) {
    score(tally_, path, path.line.waiting(), weight);
    score(in_system_, path, path.line.present(), weight);
  }

  static TAILQ_INLINE void score(Tally<double>& tally, Path& path, double value, double weight) {
    if (!tally.exceeds_lowest(value)) return;
    const double density = path.density.in_units();
    tally.add_scaled(true, value, path.density.log_unit(), weight / density);
  }

  const ChainTwistPlan& plan_;
  const Question& question_;
  Random& random_;
  Jobs jobs_;
  TwistedPatience patience_;
  bool counts_waiting_;
  Tally<double> tally_, in_system_;
  Path run_, start_, path_;
  std::int64_t steps_ = 0, scored_ = 0;
  double admitted_ = 0;
};

// Means as in simulate_plain, scaled: one for each threshold, one for each system threshold, and
// the share of jobs that count.
inline BlockSums simulate_chain_twist(const ChainTwistPlan& plan, const Block& block) {
  Random random(block);
  return plan.rows ? ChainPaths<TwistedRows>(plan, random).simulate()
                   : ChainPaths<TwistedModulation>(plan, random).simulate();
}

}  // namespace tailq::TAILQ_ISA

TAILQ_ESTIMATOR(chain_twist, ChainTwistPlan)
