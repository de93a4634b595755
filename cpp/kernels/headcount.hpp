// Counts the jobs that are present, from the time at which each will leave.
#pragma once

#include <algorithm>
#include <functional>
#include <queue>
#include <vector>

#include "simd/lanes.hpp"

namespace tailq::TAILQ_ISA {

// For times that come in order. Unlike std::deque it is cheap to copy.
class InOrder {
 public:
  std::size_t size() const { return times_.size() - first_; }
  double top() const { return times_[first_]; }
  void push(double time) { times_.push_back(time); }
  void pop() {
    if (++first_ < 32 + size()) return;
    times_.erase(times_.begin(), times_.begin() + first_);
    first_ = 0;
  }

 private:
  std::vector<double> times_;
  std::size_t first_ = 0;
};

using InAnyOrder = std::priority_queue<double, std::vector<double>, std::greater<double>>;

template <class Times>
class Headcount {
 public:
  double size() const { return static_cast<double>(leaving_.size()); }

  void add(double stay, double tie) {
    if (leaving_.size() == 0) now_ = 0;
    if (stay > tie) leaving_.push(now_ + stay);
  }

  // Calls lasts(size, duration) for each stretch on the way.
  template <class Lasts>
  void advance(double elapsed, double tie, Lasts lasts) {
    const double until = now_ + elapsed;
    for (; leaving_.size() > 0 && leaving_.top() <= until + tie; leaving_.pop()) {
      lasts(size(), leaving_.top() - now_);
      now_ = leaving_.top();
    }
    lasts(size(), until - now_);
    now_ = until;
  }

 private:
  Times leaving_;
  double now_ = 0;
};

using WaitingJobs = Headcount<InOrder>;
using JobsInSystem = Headcount<InAnyOrder>;

}  // namespace tailq::TAILQ_ISA
