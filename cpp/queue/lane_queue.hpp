// The fast path beside the event kernel: eight GI/GI/c queues with equal servers at once.
#pragma once

#include "queue/headcount.hpp"
#include "queue/job.hpp"
#include "queue/sorted_servers.hpp"

namespace tailq::TAILQ_ISA {

class LaneQueue {
 public:
  using Real = Reals;
  static constexpr bool kInBusyPeriods = false;
  static constexpr unsigned arrival_state = 0;

  LaneQueue(const Model& model, Tracked tracked, Random& random)
      : line(model, random, false),
        gaps(*model.arrivals.stays[0].law, random),
        tie_(model.tie),
        counts_(tracked.waiting || tracked.present) {}

  SortedServers<Reals> line;
  Sampler gaps;
  Reals gap = 0.0;  // after the latest job

  void draw_arrival_state() {}

  template <class Done>
  TAILQ_INLINE void step(Lengths& lengths, Done done) {
    gap = gaps.next<Reals>();
    done(__builtin_expect(counts_, 0) ? admit_counting(lengths) : admit());
  }

 private:
  template <bool kInOrder>
  struct Count {
    // A job counts for `stay`, and `time` passes.
    void step(double stay, double time, double tie, Tally<double>* over_time) {
      if (jobs.empty()) now = 0;
      if (stay > tie) jobs.add(now + stay);
      const double until = now + time;
      for (; jobs.next() <= until + tie; jobs.pop()) pass_to(jobs.next(), over_time);
      pass_to(until, over_time);
    }
    void pass_to(double time, Tally<double>* over_time) {
      if (over_time) over_time->add(jobs.size(), time - now);
      now = time;
    }

    Headcount<kInOrder> jobs;
    double now = 0;
  };

  TAILQ_INLINE Job<Reals> admit() {
    const Reals wait = line.wait();
    return {wait, line.admit(0, gap).service, 0.0, 0, false};
  }

  __attribute__((noinline)) Job<Reals> admit_counting(Lengths& lengths) {
    Job<Reals> job = admit();
    const bool over_time = lengths.over_time;
    for (int i = 0; lengths.tracked.waiting && i < kLanes; ++i) {
      set_lane(job.waiting_found, i, waiting_[i].jobs.size());
      waiting_[i].step(lane(job.wait, i), lane(gap, i), tie_,
                       over_time ? &lengths.waiting : nullptr);
    }
    for (int i = 0; lengths.tracked.present && i < kLanes; ++i) {
      if (!over_time) lengths.present.add(present_[i].jobs.size(), 1);
      present_[i].step(lane(job.wait, i) + lane(job.service, i), lane(gap, i), tie_,
                       over_time ? &lengths.present : nullptr);
    }
    return job;
  }

  double tie_;
  bool counts_;
  Count<true> waiting_[kLanes];
  Count<false> present_[kLanes];
};

}  // namespace tailq::TAILQ_ISA
