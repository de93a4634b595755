// Counts jobs, from the time at which each will stop counting.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "simd/lanes.hpp"

namespace tailq::TAILQ_ISA {

// With kInOrder the times come in order, and need no heap. Unlike std::deque it is cheap to copy.
template <bool kInOrder>
class Headcount {
 public:
  double size() const { return size_; }
  bool empty() const { return size_ == 0; }
  double next() const { return next_; }

  TAILQ_INLINE void add(double time) {
    times_.push_back(time);
    if (!kInOrder) std::push_heap(times_.begin(), times_.end(), std::greater<double>{});
    next_ = std::min(next_, time);
    ++size_;
  }

  TAILQ_INLINE void pop() {
    if (!kInOrder) {
      std::pop_heap(times_.begin(), times_.end(), std::greater<double>{});
      times_.pop_back();
    } else if (2 * ++first_ >= kSlack + times_.size()) {
      times_.erase(times_.begin(), times_.begin() + first_);
      first_ = 0;
    }
    next_ = --size_ > 0 ? times_[first_] : HUGE_VAL;
  }

  TAILQ_INLINE void pop_until(double time) {
    while (next_ <= time) pop();
  }

  void shift(double by) {
    for (double& time : times_) time += by;
    next_ += by;
  }

  void clear() {
    times_.clear();
    first_ = 0;
    size_ = 0;
    next_ = HUGE_VAL;
  }

 private:
  static constexpr std::size_t kSlack = 32;  // so that a short line is not moved at every pop

  std::vector<double> times_;
  std::size_t first_ = 0;
  double size_ = 0, next_ = HUGE_VAL;  // every job asks for these
};

}  // namespace tailq::TAILQ_ISA
