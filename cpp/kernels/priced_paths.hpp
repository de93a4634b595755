// Rare events under patience or a timetable. Twisted paths branch off a plain run, and each is
// weighed by the density of its stratum's mixture. docs/methods.md derives it.
#pragma once

#include <memory>

#include "kernels/priced/stays.hpp"
#include "queue/fifo_line.hpp"

namespace tailq::TAILQ_ISA {

// The queue, on the timetable's clock.
struct PricedState {
  RosterLine line;
  Shift shift;
  double last_idle;
};

// Feeds a queue from a set of tables. Their clock starts at `origin`.
template <class Arrivals>
class Feed {
 public:
  template <class Tables>
  Feed(const Tables& tables, Random& random, Sampler& exponentials)
      : draws(tables, random), arrivals(tables, draws, random, exponentials) {
    if (tables.batches) batches_.emplace(*tables.batches, draws, random);
  }

  void begin(double time, double place) {
    origin = time;
    draws.begin(place);
    if (batches_) batches_->begin();
  }

  // Calls arrive() for each job up to `until`.
  template <class Arrive>
  TAILQ_INLINE void run(PricedState& state, double until, double tie, Arrive arrive) {
    for (;; state.shift.next()) {
      const double end = state.shift.end() - origin;
      arrivals.set_pace(state.shift.pace());
      while (arrivals.advance(max(min(until, end), arrivals.now))) {
        state.line.skip_to(origin + arrivals.now);
        const double batch = batches_ ? batches_->draw(arrivals.slice) : 1;
        for (double job = 0; job < batch; ++job) arrive();
      }
      if (end > until + tie) break;
    }
    state.line.skip_to(origin + arrivals.now);
  }

  TwistedDraws draws;
  Arrivals arrivals;
  double origin = 0;

 private:
  std::optional<BandedDraws> batches_;
};

// What all the paths of a block share.
struct PricedBlock {
  const PricedPlan& plan;
  Random& random;
  Sampler& exponentials;
  ServiceDraws services;
  BlockSums sums;
};

template <class Arrivals>
class PricedPaths {
 public:
  PricedPaths(PricedBlock& block, const PricedStratum& stratum)
      : feed_(stratum, block.random, block.exponentials),
        block_(block),
        plan_(block.plan),
        stratum_(stratum),
        score_(stratum.score),
        tie_(block.plan.model.tie),
        services_(stratum.services.size()),
        sums_(score_.thresholds.size()) {
    for (std::size_t law = 0; law < services_.size(); ++law) {
      if (!stratum.services[law]) continue;
      services_[law] =
          std::make_unique<BandedDraws>(*stratum.services[law], feed_.draws, block.random);
    }
  }

  // Goes on from a plain run. `place`, from 0 to 1, picks the twist.
  void follow(PricedState& state, PricedState& forked, const Feed<Arrivals>& plain, double place) {
    feed_.begin(plain.origin + plain.arrivals.now, place);
    feed_.arrivals.take_over(plain.arrivals);
    for (const auto& services : services_)
      if (services) services->begin();
    slice_ = 0;
    if (stratum_.endings > 1) {
      feed_.run(state, stratum_.fork, 0, [&] { admit(state); });
      const auto arrivals = feed_.arrivals.mark();
      const std::size_t slice = slice_;
      feed_.draws.mark();
      for (std::int64_t ending = 1; ending < stratum_.endings; ++ending) {
        finish(forked = state);
        feed_.arrivals.go_back(arrivals);
        feed_.draws.go_back();
        slice_ = slice;
      }
    }
    finish(state);
  }

  // Adds what the paths scored to the plan's columns.
  void add_to(std::vector<double>& means) const {
    const double each =
        stratum_.weight /
        (stratum_.runs * static_cast<double>(plan_.plain_runs * stratum_.endings)) /
        (stratum_.moments > 0 ? static_cast<double>(stratum_.moments) : stratum_.window);
    add_sums(score_, sums_, each, plan_.log_scales, means);
  }

 private:
  void finish(PricedState& state) {
    const auto admit_job = [&] { admit(state); };
    const auto moments = static_cast<double>(stratum_.moments);
    if (moments == 0) {
      feed_.run(state, stratum_.lead, 0, admit_job);
      return feed_.run(state, stratum_.lead + stratum_.window, 0, [&] {
        observe(state, 1);
        admit(state);
      });
    }
    const double offset = block_.random.uniform();
    for (double moment = 0; moment < moments; ++moment) {
      feed_.run(state, stratum_.lead + stratum_.window * (moment + offset) / moments, tie_,
                admit_job);
      observe(state, stratum_.by_pace ? state.shift.pace() : 1);
    }
  }

  TAILQ_INLINE void admit(PricedState& state) {
    ++block_.sums.jobs;
    RosterLine& line = state.line;
    const double now = feed_.arrivals.now, wait = line.wait();
    if (wait <= tie_) state.last_idle = feed_.origin + now;
    if (!line.admits()) return;
    while (now + wait >= stratum_.slice_ends[slice_]) ++slice_;
    if (plan_.patience && wait > tie_) {
      const Quantiles& patience = **plan_.patience;
      if (const double stays = patience.tail(wait - tie_); stays < 1) {
        const double tail = draw_patience_tail(*stratum_.stays, now, feed_.arrivals.slice, slice_,
                                               stays, feed_.draws, block_.random);
        if (tail > stays) return line.leave_after(patience.size_at(tail));
      }
    }
    const unsigned law = state.shift.law();
    line.book(line.choose(block_.random), [&](unsigned, double) {
      return services_[law] ? ServiceDraw{services_[law]->draw(slice_), 1}
                            : block_.services.next(law);
    });
  }

  // What a job that arrives now finds.
  void observe(const PricedState& state, double weight) {
    const RosterLine& line = state.line;
    const double wait = line.wait();
    const double age = wait <= tie_ ? 0 : feed_.origin + feed_.arrivals.now - state.last_idle;
    if (!(age > stratum_.least_age && age <= stratum_.most_age) || weight == 0) return;
    if (score_.counts_lost) {
      if (!line.admits()) sums_[0] += weight * ratio(0);
    } else if (score_.measure == Measure::waiting_jobs ||
               score_.measure == Measure::jobs_in_system) {
      add_above(score_.measure == Measure::waiting_jobs ? line.waiting() : line.present(), weight,
                0);
    } else if (line.admits() && wait > score_.least_wait && wait <= score_.most_wait) {
      if (score_.measure == Measure::wait) return add_above(wait, weight, log_weight(wait));
      if (const auto& log_tail = plan_.log_tails[state.shift.law()])
        add_sojourn(wait, weight * ratio(0), *log_tail);
    }
  }

  double log_weight(double wait) const {
    return score_.log_weight ? (*score_.log_weight)(wait) : 0;
  }

  double ratio(double log_factor) {
    feed_.arrivals.settle();
    return log_factor < -1e9 ? 0 : feed_.draws.weight(score_.log_scale - log_factor);
  }

  void add_above(double value, double weight, double log_factor) {
    if (const std::size_t below = score_.thresholds.count_below(value))
      sums_[below - 1] += weight * ratio(log_factor);
  }

  void add_sojourn(double wait, double weight, const Curve& log_tail) {
    const double log_stays = log_weight(wait);
    for (std::size_t i = 0; i < sums_.size(); ++i) {
      const double time = score_.thresholds[i];
      const double log_unit = score_.log_scale - plan_.log_scales[score_.first_column + i];
      const double log_late = time >= wait               ? log_stays + log_tail(time - wait)
                              : score_.ends_at_threshold ? log_weight(time)
                                                         : log_stays;
      sums_[i] += weight * exp(log_late + log_unit);
    }
  }

  Feed<Arrivals> feed_;
  PricedBlock& block_;
  const PricedPlan& plan_;
  const PricedStratum& stratum_;
  const PricedScore& score_;
  const double tie_;
  std::vector<std::unique_ptr<BandedDraws>> services_;
  std::vector<double> sums_;
  std::size_t slice_ = 0;  // of the last start that was offered
};

struct Branch {
  double time, place;
  std::size_t stratum;
};

// Evenly spaced windows, and twists that go round by the golden ratio, give each its due share.
inline std::vector<Branch> draw_branches(const PricedPlan& plan, Random& random) {
  constexpr double kGolden = 0.6180339887498949;
  std::vector<Branch> branches;
  for (std::size_t index = 0; index < plan.strata.size(); ++index) {
    const PricedStratum& stratum = plan.strata[index];
    const double runs = std::floor(stratum.runs + random.uniform()), offset = random.uniform();
    const auto windows = static_cast<double>(stratum.windows);
    double place = random.uniform();
    for (double run = 0; run < runs; ++run, place = std::fmod(place + kGolden, 1.0)) {
      const double after = std::floor((run + offset) / runs * windows) * stratum.window;
      branches.push_back({stratum.first - stratum.lead + after, place, index});
    }
  }
  std::stable_sort(branches.begin(), branches.end(),
                   [](const Branch& a, const Branch& b) { return a.time < b.time; });
  return branches;
}

template <class Arrivals>
void branch_off(PricedBlock& block) {
  const PricedPlan& plan = block.plan;
  const Model& model = plan.model;
  Tracked tracked{model.waiting_room < HUGE_VAL};
  for (const PricedStratum& stratum : plan.strata) {
    tracked.waiting |= stratum.score.measure == Measure::waiting_jobs;
    tracked.present |= stratum.score.measure == Measure::jobs_in_system;
  }
  const PricedState empty{RosterLine(model, tracked), Shift(*model.timetable, plan.start),
                          plan.start};
  PricedState run = empty, path = empty, forked = empty;
  Feed<Arrivals> plain(plan.own_arrivals, block.random, block.exponentials);
  PatienceDraws patience(model, block.random);
  std::vector<std::unique_ptr<PricedPaths<Arrivals>>> paths(plan.strata.size());
  const auto admit = [&] {
    ++block.sums.jobs;
    if (run.line.wait() <= model.tie) run.last_idle = plain.origin + plain.arrivals.now;
    GivenService service{block.services.next(run.shift.law()).time};
    run.line.arrive(service, block.random, [](const Job<double>&) {}, patience.next());
  };
  for (std::int64_t turn = 0; turn < plan.plain_runs; ++turn) {
    run = empty;
    run.line.begin(plan.start);
    plain.begin(plan.start, 0);
    plain.arrivals.begin();
    for (const Branch& branch : draw_branches(plan, block.random)) {
      plain.run(run, branch.time - plan.start, 0, admit);
      auto& each = paths[branch.stratum];
      if (!each) each = std::make_unique<PricedPaths<Arrivals>>(block, plan.strata[branch.stratum]);
      each->follow(path = run, forked, plain, branch.place);
    }
  }
  for (const auto& each : paths)
    if (each) each->add_to(block.sums.means);
}

// Means: one for each column, scaled.
inline BlockSums simulate_priced_paths(const PricedPlan& plan, const Block& of) {
  Random random(of);
  Sampler exponentials(unit_exponential(), random);
  PricedBlock block{plan, random, exponentials, ServiceDraws(plan.model.service, random), {}};
  block.sums.means.resize(plan.log_scales.size());
  plan.own_arrivals.chain ? branch_off<TwistedChain>(block) : branch_off<TwistedRenewals>(block);
  return block.sums;
}

}  // namespace tailq::TAILQ_ISA

TAILQ_ESTIMATOR(priced_paths, PricedPlan)
