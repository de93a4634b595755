// A block: one independent replication, fixed by a plan, a key and its number.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <vector>

namespace tailq {

// Abandons the blocks in progress, once its time is up or another thread asks.
class Stop {
 public:
  explicit Stop(double seconds = HUGE_VAL) : seconds_(seconds) {}

  void request() { requested_ = true; }
  bool requested() const { return requested_.load(std::memory_order_relaxed); }
  bool timed_out() const {
    return std::chrono::duration<double>(Clock::now() - started_).count() >= seconds_;
  }

 private:
  using Clock = std::chrono::steady_clock;

  std::atomic<bool> requested_{false};
  Clock::time_point started_ = Clock::now();
  double seconds_;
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
