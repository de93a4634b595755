// Counts jobs, from the time at which each will stop counting.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

namespace tailq::TAILQ_ISA {

// With kInOrder the times come in order, and need no heap. Unlike std::deque it is cheap to copy.
template <bool kInOrder>
class Headcount {
 public:
  double size() const { return static_cast<double>(times_.size() - first_); }
  bool empty() const { return times_.size() == first_; }
  double next() const { return empty() ? HUGE_VAL : times_[first_]; }

  void add(double time) {
    times_.push_back(time);
    if (!kInOrder) std::push_heap(times_.begin(), times_.end(), std::greater<double>{});
  }

  void pop() {
    if (!kInOrder) {
      std::pop_heap(times_.begin(), times_.end(), std::greater<double>{});
      times_.pop_back();
    } else if (2 * ++first_ >= kSlack + times_.size()) {
      times_.erase(times_.begin(), times_.begin() + first_);
      first_ = 0;
    }
  }

  void pop_until(double time) {
    while (next() <= time) pop();
  }

  void shift(double by) {
    for (double& time : times_) time += by;
  }

  void clear() {
    times_.clear();
    first_ = 0;
  }

 private:
  static constexpr std::size_t kSlack = 32;  // so that a short line is not moved at every pop

  std::vector<double> times_;
  std::size_t first_ = 0;
};

}  // namespace tailq::TAILQ_ISA
