// A block: one independent replication, fixed by a plan, a key and its number.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <vector>

namespace tailq {

// Abandons the blocks in progress, once its time is up or another thread asks. With a `tick` it
// counts work in place of time: each look at the clock, after a fixed number of draws, takes that
// long.
class Stop {
 public:
  explicit Stop(double seconds = HUGE_VAL, double tick = 0) : seconds_(seconds), tick_(tick) {}

  void request() { requested_ = true; }
  bool requested() const { return requested_.load(std::memory_order_relaxed); }
  double elapsed() const {
    if (tick_ > 0) return tick_ * static_cast<double>(looks_);
    return std::chrono::duration<double>(Clock::now() - started_).count();
  }
  bool timed_out() const {
    if (tick_ > 0) ++looks_;
    return elapsed() >= seconds_;
  }

 private:
  using Clock = std::chrono::steady_clock;

  std::atomic<bool> requested_{false};
  mutable std::atomic<std::int64_t> looks_{0};
  Clock::time_point started_ = Clock::now();
  double seconds_, tick_;
};

// Thrown out of a kernel once its Stop is set.
struct Stopped {};

using Key = std::array<std::uint64_t, 3>;

struct Block {
  Key key;
  std::uint64_t number;
  const Stop& stop;
};

struct BlockSums {
  std::vector<double> means;  // a fixed number for a plan; each kernel says what they are
  std::int64_t jobs = 0;
  std::int64_t cycle_starts = 0;
};

}  // namespace tailq
