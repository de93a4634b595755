// A block: one independent replication, fixed by a plan, a key and its number.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

namespace tailq {

// Set from another thread to abandon the blocks in progress.
struct Stop {
  std::atomic<bool> requested{false};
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
