// Plain simulation under a timetable. The period is cut into cells, and each has its own sums.
#pragma once

#include "queue/event_queue.hpp"

namespace tailq {

// Times are on the timetable's clock, and not negative. With one edge, that moment is observed.
struct PeriodicPlan {
  Model model;
  Question question;
  double start;               // of a run, with the initial jobs
  std::vector<double> edges;  // of the cells
  std::int64_t initial_jobs, runs;
  std::int64_t periods;  // in which a run observes the cells
  double period;
  TAILQ_FIELDS(model, question, start, edges, initial_jobs, runs, periods, period)

  void check() const {
    require(model.timetable.has_value(), "there must be a timetable");
    require(!edges.empty() && start >= 0 && start <= edges[0] && std::isfinite(edges.back()) &&
                std::is_sorted(edges.begin(), edges.end()),
            "bad cells");
    require(runs > 0 && periods > 0, "nothing to simulate");
  }
};

}  // namespace tailq

namespace tailq::TAILQ_ISA {

// Over jobs, and then over time. Python's `Sum` lists the same.
struct CellSums {
  double arrived = 0, admitted = 0, served = 0, waited = 0, waits = 0, sojourns = 0;
  double waiting = 0, present = 0, working = 0;
};

class PeriodicRuns {
 public:
  PeriodicRuns(const PeriodicPlan& plan, Random& random)
      : plan_(plan),
        model_(plan.model),
        question_(plan.question),
        random_(random),
        arrivals_(model_.arrivals, random),
        services_(model_.service, random),
        patience_(model_, random),
        in_system_(question_.system_thresholds.size() > 0),
        line_(model_,
              {question_.quantity == Quantity::waiting_jobs || model_.waiting_room < HUGE_VAL,
               in_system_ || question_.over_time}),
        shift_(*model_.timetable, 0),
        sums_(std::max<std::size_t>(plan.edges.size() - 1, 1)),
        tallies_(sums_.size(),
                 Tally<double>(in_system_ ? question_.system_thresholds : question_.thresholds)) {}

  void run() {
    const auto nothing = [](const auto&...) {};
    line_.begin(now_ = plan_.start);
    shift_ = Shift(*model_.timetable, now_);
    state_ = arrivals_.initial_state();
    draw_gap();
    if (plan_.edges.size() > 1) gap_ *= random_.uniform();  // or regular arrivals would keep step
    for (std::int64_t job = 0; job < plan_.initial_jobs; ++job) arrive(nothing);
    for (std::int64_t turn = 0; turn < plan_.periods; ++turn) {
      const double offset = static_cast<double>(turn) * plan_.period;
      run_until(plan_.edges[0] + offset, [&] { arrive(nothing); }, nothing);
      if (plan_.edges.size() == 1) return observe(0);
      for (std::size_t cell = 0; cell < sums_.size(); ++cell) {
        run_until(
            plan_.edges[cell + 1] + offset, [&] { observe(cell); },
            [&](double time) { count_time(cell, time); });
      }
    }
  }

  BlockSums sums() const {
    BlockSums block{{}, jobs_};
    const double share = 1 / static_cast<double>(plan_.runs * plan_.periods);
    for (std::size_t cell = 0; cell < sums_.size(); ++cell) {
      const CellSums& s = sums_[cell];
      for (const double sum : {s.arrived, s.admitted, s.served, s.waited, s.waits, s.sojourns,
                               s.waiting, s.present, s.working}) {
        block.means.push_back(sum * share);
      }
      tallies_[cell].append_tails(share, block.means);
    }
    return block;
  }

 private:
  // A gap passes at the pace of each interval.
  template <class TakeJob, class Lasts>
  TAILQ_INLINE void run_until(double until, TakeJob take_job, Lasts lasts) {
    for (;;) {
      while (now_ + model_.tie >= shift_.end()) shift_.next();
      if (now_ >= until) return;
      const double limit = min(until, shift_.end()), room = (limit - now_) * shift_.pace();
      if (gap_ >= room) {
        gap_ -= room;
        pass(limit, lasts);
        random_.uniform();  // only a draw notices a stop
        continue;
      }
      pass(now_ + gap_ / shift_.pace(), lasts);
      take_job();
      draw_gap();
    }
  }

  TAILQ_INLINE void draw_gap() {
    double no_ratio = 0;
    gap_ = arrivals_.gap(state_, no_ratio);
  }

  template <class Lasts>
  TAILQ_INLINE void pass(double until, Lasts lasts) {
    if (question_.over_time) {
      lasts(take_events(line_, until - now_, model_.tie, random_, lasts, [](const auto&) {}));
    }
    line_.skip_to(now_ = until);
  }

  template <class Done>
  TAILQ_INLINE void arrive(Done done) {
    ++jobs_;
    GivenService service{services_.next(shift_.law()).time};
    line_.arrive(service, random_, done, patience_.next());
  }

  TAILQ_INLINE void observe(std::size_t cell) {
    const double length = in_system_ ? line_.present() : line_.waiting();
    arrive([&](const Job<double>& job) {
      CellSums& sums = sums_[cell];
      sums.arrived += 1;
      if (!question_.over_time) {
        const bool is_length = question_.quantity == Quantity::waiting_jobs;
        tallies_[cell].add(is_length ? length : time_of(job, question_), 1);
      }
      if (job.wait < 0) return;
      sums.admitted += 1;
      sums.served += !job.leaves;
      sums.waited += job.in_line() > model_.tie;
      sums.waits += job.in_line();
      sums.sojourns += job.in_line() + job.served();
    });
  }

  void count_time(std::size_t cell, double time) {
    if (!question_.over_time) return;
    CellSums& sums = sums_[cell];
    tallies_[cell].add(in_system_ ? line_.present() : line_.waiting(), time);
    sums.waiting += line_.waiting() * time;
    sums.present += line_.present() * time;
    sums.working += min(line_.present() - line_.waiting(), shift_.servers()) * time;
  }

  const PeriodicPlan& plan_;
  const Model& model_;
  const Question& question_;
  Random& random_;
  ArrivalDraws arrivals_;
  ServiceDraws services_;
  PatienceDraws patience_;
  const bool in_system_;
  RosterLine line_;
  Shift shift_;
  std::vector<CellSums> sums_;
  std::vector<Tally<double>> tallies_;
  double now_ = 0, gap_ = 0;
  unsigned state_ = 0;
  std::int64_t jobs_ = 0;
};

// Means, over periods: for each cell its CellSums, and then one for each threshold.
inline BlockSums simulate_periodic(const PeriodicPlan& plan, const Block& block) {
  Random random(block);
  PeriodicRuns runs(plan, random);
  for (std::int64_t run = 0; run < plan.runs; ++run) runs.run();
  return runs.sums();
}

}  // namespace tailq::TAILQ_ISA

TAILQ_ESTIMATOR(periodic, PeriodicPlan)
