// Equal servers that take the waiting job of the highest rank: by its class, by its size, the
// newest, or any. A later job can overtake, so a job's times are known only when it starts; or, if
// it can be interrupted, when it ends.
//
// draw(class) gives a service time when it is first needed, and done(job) reports a job of the
// observed class.
#pragma once

#include <algorithm>
#include <vector>

#include "queue/job.hpp"
#include "simd/random.hpp"
#include "tournament.hpp"

namespace tailq::TAILQ_ISA {

struct RankedJob {
  unsigned job_class = 0;
  double size = -1;  // until it is drawn
  double patience = HUGE_VAL;
  bool tagged = false;
  // The rest is the line's own.
  bool gone = false;
  double arrived = 0, left = 0, waiting_found = 0;
  std::int64_t number = 0;
};

// Waiting jobs in order of arrival. Each keeps its place, a number that is never used again.
class Backlog {
 public:
  bool empty() const { return first_ == jobs_.size(); }
  std::size_t held() const { return jobs_.size() + interrupted.size(); }
  std::int64_t next_place() const { return dropped_ + static_cast<std::int64_t>(jobs_.size()); }
  bool holds(std::int64_t place) const {
    return place - dropped_ >= static_cast<std::int64_t>(first_);
  }
  RankedJob& at(std::int64_t place) { return jobs_[place - dropped_]; }
  const RankedJob& front() const { return jobs_[first_]; }

  RankedJob take_front() {
    const RankedJob job = jobs_[first_];
    if (2 * ++first_ >= jobs_.size()) {
      jobs_.erase(jobs_.begin(), jobs_.begin() + first_);
      dropped_ += std::exchange(first_, 0);
    }
    return job;
  }

  // For the orders that never take the front.
  std::vector<RankedJob>& jobs() { return jobs_; }

  std::vector<RankedJob> interrupted;  // the one that came first is last

 private:
  std::vector<RankedJob> jobs_;
  std::size_t first_ = 0;
  std::int64_t dropped_ = 0;
};

class RankedLine {
 public:
  RankedLine(const Model& model, Tracked tracked)
      : model_(&model),
        order_(model.discipline),
        offered_(tracked.offered),
        tie_(model.tie),
        ends_(model.servers()),
        victims_(preempts() ? model.servers() : 1),
        serving_(model.servers()),
        backlogs_(by_class() ? model.streams.size() : 1) {
    ends_.assign([](std::size_t) { return HUGE_VAL; });
    for (auto server = static_cast<unsigned>(model.servers()); server > 0;)
      idle_.push_back(--server);
  }

  // A saturated class holds every server from the start, each for a random part of a job.
  template <class Draw>
  void begin(Draw draw, Random& random) {
    while (saturated() && !idle_.empty()) {
      RankedJob job = from_endless_backlog();
      job.size = draw(job.job_class) * random.uniform();
      start(take_idle(), job, draw, [](const Job<double>&) {});
    }
  }

  bool preempts() const { return order_ == Discipline::preemptive_priority; }
  bool needs_sizes() const { return order_ == Discipline::sjf; }
  // Whether a later job of that class can go before one of this.
  bool overtakes(unsigned that, unsigned own) const {
    return by_class() ? that < own : order_ != Discipline::fifo;
  }
  bool observes(unsigned job_class) const {
    return model_->observed.value_or(job_class) == job_class;
  }

  // Of the observed class.
  double waiting() const { return waiting_; }
  double present() const { return waiting_ + in_service_; }

  // Places for jobs, all of which a copy takes along.
  double held() const {
    std::size_t count = serving_.size();
    for (const Backlog& backlog : backlogs_) count += backlog.held();
    return static_cast<double>(count);
  }

  bool empty() const { return idle_.size() == serving_.size(); }
  bool starts_cycle() const { return idle_.size() == 1; }
  double tagged_share() const { return tagged_in_service_; }
  bool tagged_is_done() const { return tagged_is_done_; }

  template <class Draw, class Done>
  void arrive(RankedJob job, Draw draw, Done done) {
    job.arrived = now_;
    job.number = ++arrivals_;
    job.waiting_found = waiting_;
    if (!idle_.empty()) return start(take_idle(), job, draw, done);
    if (const auto server = static_cast<unsigned>(victims_.soonest_server());
        preempts() && serving_[server].job_class > job.job_class) {
      interrupt(server);
      return start(server, job, draw, done);
    }
    join(job);
  }

  // Calls visit(server, class, the service that its job has had).
  template <class Visit>
  void for_each_in_service(Visit visit) const {
    for (unsigned server = 0; server < serving_.size(); ++server) {
      const RankedJob& job = serving_[server];
      if (ends_[server] < HUGE_VAL) visit(server, job.job_class, job.size - (ends_[server] - now_));
    }
  }
  void set_remainder(unsigned server, double time) {
    serving_[server].size += time - (ends_[server] - now_);
    ends_.set(server, now_ + time);
  }

  bool has_events() const { return !empty(); }
  double until_event() const { return min(ends_.soonest(), next_deadline()) - now_; }

  // The clock is set back now and then: on a large one, short times would lose their digits.
  void serve(double time) {
    now_ += time;
    if (__builtin_expect(now_ > rewind_at_, 0)) rewind();
  }

  // Under random order the tagged job is passed over for as long as there is another. Returns the
  // chance that it would have been taken.
  template <class Draw, class Done>
  double act(Draw draw, Done done, Random& random) {
    if (next_deadline() < ends_.soonest()) {
      abandon(done);
      return 0;
    }
    const auto server = static_cast<unsigned>(ends_.soonest_server());
    const RankedJob& job = serving_[server];
    in_service_ -= observes(job.job_class);
    if (job.tagged) {
      tagged_in_service_ = false;
      tagged_is_done_ = true;
    }
    if (preempts()) report(job, now_ - job.arrived - job.size, done);
    const auto others = static_cast<double>(backlogs_[0].jobs().size());
    if (RankedJob next; take_next(next, draw, done, random)) {
      start(server, next, draw, done);
    } else {
      ends_.set(server, HUGE_VAL);
      idle_.push_back(server);
    }
    return tagged_aside_ ? 1 / (others + 1) : 0;
  }

 private:
  static constexpr double kServicesToRewind = 1024;

  struct Deadline {
    double time;
    std::int64_t place;
    std::size_t backlog;

    bool operator<(const Deadline& other) const { return time > other.time; }  // soonest on top
  };

  static bool is_longer(const RankedJob& a, const RankedJob& b) {
    return a.size > b.size || (a.size == b.size && a.number > b.number);
  }

  bool by_class() const { return order_ == Discipline::priority || preempts(); }
  bool saturated() const { return model_->streams.back().saturated; }
  double next_deadline() const { return deadlines_.empty() ? HUGE_VAL : deadlines_[0].time; }

  unsigned take_idle() {
    const unsigned server = idle_.back();
    idle_.pop_back();
    return server;
  }

  RankedJob from_endless_backlog() const {
    RankedJob job{static_cast<unsigned>(model_->streams.size() - 1)};
    job.arrived = now_;
    return job;
  }

  template <class Done>
  void report(const RankedJob& job, double wait, Done done) const {
    if (!observes(job.job_class)) return;
    done(Job<double>{wait > tie_ ? wait : 0, max(job.size, 0.0), job.waiting_found, job.job_class,
                     false, job.gone, job.patience});
  }

  template <class Draw, class Done>
  void start(unsigned server, RankedJob job, Draw draw, Done done) {
    if (job.size < 0) job.size = draw(job.job_class);
    ends_.set(server, now_ + (job.left > 0 ? job.left : job.size));
    serving_[server] = job;
    in_service_ += observes(job.job_class);
    tagged_in_service_ |= job.tagged;
    // The victim is the latest of the lowest class.
    if (preempts()) return victims_.set(server, -(std::int64_t{job.job_class} << 52 | job.number));
    report(job, now_ - job.arrived, done);
  }

  void interrupt(unsigned server) {
    RankedJob& job = serving_[server];
    job.left = max(ends_[server] - now_, 1e-300);
    in_service_ -= observes(job.job_class);
    waiting_ += observes(job.job_class);
    tagged_in_service_ &= !job.tagged;
    backlogs_[job.job_class].interrupted.push_back(job);
  }

  void join(const RankedJob& job) {
    if (job.tagged && order_ == Discipline::random) {
      tagged_aside_ = true;
      return;
    }
    const std::size_t index = by_class() ? job.job_class : 0;
    Backlog& backlog = backlogs_[index];
    if (job.patience < HUGE_VAL) {  // a job that is served just as its patience ends has stayed
      deadlines_.push_back({now_ + job.patience + tie_ / 2, backlog.next_place(), index});
      std::push_heap(deadlines_.begin(), deadlines_.end());
    }
    std::vector<RankedJob>& jobs = backlog.jobs();
    jobs.push_back(job);
    if (needs_sizes()) std::push_heap(jobs.begin(), jobs.end(), is_longer);
    waiting_ += observes(job.job_class);
  }

  // A job that has gone keeps its place if its offered wait is asked for.
  template <class Done>
  void abandon(Done done) {
    Backlog& backlog = backlogs_[deadlines_[0].backlog];
    RankedJob& job = backlog.at(deadlines_[0].place);
    job.gone = true;
    waiting_ -= observes(job.job_class);
    if (!offered_) report(job, job.patience, done);
    while (!offered_ && !backlog.empty() && backlog.front().gone) backlog.take_front();
    do pop_deadline();
    while (next_deadline_is_void());
  }

  void pop_deadline() {
    std::pop_heap(deadlines_.begin(), deadlines_.end());
    deadlines_.pop_back();
  }
  bool next_deadline_is_void() const {
    return !deadlines_.empty() && !backlogs_[deadlines_[0].backlog].holds(deadlines_[0].place);
  }

  template <class Draw, class Done>
  bool take_next(RankedJob& next, Draw draw, Done done, Random& random) {
    for (Backlog& backlog : backlogs_) {
      while (!backlog.interrupted.empty() || !backlog.empty()) {
        next = take_from(backlog, random);
        if (next.gone) {
          if (!offered_) continue;
          if (next.size < 0) next.size = draw(next.job_class);  // part of its offered sojourn
          report(next, now_ - next.arrived, done);
          continue;
        }
        while (next_deadline_is_void()) pop_deadline();
        waiting_ -= observes(next.job_class);
        return true;
      }
    }
    if (saturated()) next = from_endless_backlog();
    return saturated();
  }

  RankedJob take_from(Backlog& backlog, Random& random) const {
    const bool resumes = !backlog.interrupted.empty();
    if (!resumes && (by_class() || order_ == Discipline::fifo)) return backlog.take_front();
    std::vector<RankedJob>& jobs = resumes ? backlog.interrupted : backlog.jobs();
    if (needs_sizes()) std::pop_heap(jobs.begin(), jobs.end(), is_longer);
    if (order_ == Discipline::random) std::swap(jobs[random.below(jobs.size())], jobs.back());
    const RankedJob job = jobs.back();
    jobs.pop_back();
    return job;
  }

  __attribute__((noinline)) void rewind() {
    const auto shift = [&](std::vector<RankedJob>& jobs) {
      for (RankedJob& job : jobs) job.arrived -= now_;
    };
    shift(serving_);
    for (Backlog& backlog : backlogs_) {
      shift(backlog.jobs());
      shift(backlog.interrupted);
    }
    for (Deadline& deadline : deadlines_) deadline.time -= now_;
    ends_.assign([&](std::size_t server) { return max(ends_[server] - now_, 0.0); });
    now_ = 0;
    rewind_at_ = model_->time_scale * (kServicesToRewind + held() / serving_.size());
  }

  const Model* model_;
  Discipline order_;
  bool offered_, tagged_in_service_ = false, tagged_is_done_ = false, tagged_aside_ = false;
  double tie_, now_ = 0, rewind_at_ = 0, waiting_ = 0, in_service_ = 0;
  std::int64_t arrivals_ = 0;
  Tournament<double> ends_;
  Tournament<std::int64_t> victims_;
  std::vector<RankedJob> serving_;
  std::vector<unsigned> idle_;
  std::vector<Backlog> backlogs_;
  std::vector<Deadline> deadlines_;
};

}  // namespace tailq::TAILQ_ISA
