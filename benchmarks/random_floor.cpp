// Prints the nanoseconds that tailq's generator takes for the two 64-bit words of one job.
#include <cstdio>
#include <ctime>

#include "simd/random.hpp"

int main() {
  using namespace tailq::TAILQ_ISA;
  constexpr long kSteps = 50'000'000;
  const tailq::Stop never;
  const tailq::Key key{1, 2, 3};
  Generator generator(tailq::Block{key, 0, never});
  Words mixed(0);
  const std::clock_t started = std::clock();
  for (long step = 0; step < kSteps; ++step) mixed = mixed ^ generator.next();
  volatile double used = sum_of_lanes(from_bits(mixed >> 2));
  const double seconds = static_cast<double>(std::clock() - started) / CLOCKS_PER_SEC;
  std::printf("%g\n", 2e9 * seconds / (kSteps * kLanes));
  return used < 0;
}
