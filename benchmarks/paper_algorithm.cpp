// The algorithm of Sadowsky and Szpankowski, section 5, written plainly for U(0,1)/U(0,2.4)/3:
// from a stationary cycle start, twist up to the threshold, revert, and count the long waits.
// Starts are all those of one plain run, which corrects the paper's pick and is cheaper than it.
//
// Usage: paper_algorithm THETA THRESHOLD SECONDS
// Prints the log of the estimate, its relative standard error and the CPU seconds used.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <random>

namespace {

constexpr int kServers = 3;
constexpr double kLongestService = 2.4;
constexpr int kJobsInBatch = 1000;

using Workloads = std::array<double, kServers>;

std::mt19937_64 generator(1);

double uniform() { return std::uniform_real_distribution<double>()(generator); }

struct TwistedUniform {
  TwistedUniform(double high, double t) : twist(t), span(std::expm1(t * high)) {}
  double draw() const { return std::log(1 + span * uniform()) / twist; }
  double twist, span;
};

double wait(const Workloads& work) { return *std::min_element(work.begin(), work.end()); }

void step(Workloads& work, double service, double gap) {
  *std::min_element(work.begin(), work.end()) += service;
  for (double& w : work) w = std::max(w - gap, 0.0);
}

// One cycle's weighted count of long waits, times exp(theta * threshold).
double cycle(Workloads work, double theta, double threshold, const TwistedUniform& services,
             const TwistedUniform& gaps) {
  double log_ratio = theta * threshold;
  do {
    const double service = services.draw(), gap = gaps.draw();
    step(work, service, gap);
    log_ratio += theta * gap - theta / kServers * service;
    if (wait(work) == 0) return 0;
  } while (wait(work) <= threshold);
  int long_waits = 0;
  while (wait(work) > 0) {
    long_waits += wait(work) > threshold;
    step(work, kLongestService * uniform(), uniform());
  }
  return long_waits * std::exp(log_ratio);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const double theta = std::atof(argv[1]), threshold = std::atof(argv[2]);
  const TwistedUniform services(kLongestService, theta / kServers), gaps(1, -theta);
  const auto seconds = [] { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; };

  Workloads work{};
  double sum = 0, squares = 0, batches = 0;
  while (seconds() < std::atof(argv[3])) {
    double batch = 0;
    for (int job = 0; job < kJobsInBatch; ++job) {
      if (std::count(work.begin(), work.end(), 0.0) == 1) {
        batch += cycle(work, theta, threshold, services, gaps) / kJobsInBatch;
      }
      step(work, kLongestService * uniform(), uniform());
    }
    sum += batch;
    squares += batch * batch;
    ++batches;
  }
  const double mean = sum / batches, variance = (squares / batches - mean * mean) / (batches - 1);
  std::printf("%.9g %.9g %.9g\n", std::log(mean) - theta * threshold, std::sqrt(variance) / mean,
              seconds());
}
