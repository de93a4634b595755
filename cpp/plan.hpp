// What Python hands to a kernel: the model, the question and every tuning decision, as plain data.
#pragma once

#include <cstdint>
#include <vector>

#include "grid.hpp"
#include "law.hpp"

namespace tailq {

// For a twisted law: log E[exp(twist * (X - age)) | X > age] under the original law, on a grid of
// ages. An empty table leaves every weight as it is.
struct AgeTable {
  Grid ages;
  std::vector<double> log_means;
};

// The law that a time is drawn from. The original law has exp(log_mgf - twist * x) times its
// density.
struct Source {
  LawPtr law;
  double twist = 0;
  double log_mgf = 0;
  AgeTable by_age;
};

// Up to this many identical servers run eight queues at once; others run one at a time.
constexpr std::size_t kMostLaneServers = 64;

struct Model {
  Source arrival;
  std::vector<Source> services;      // the distinct laws
  std::vector<unsigned> service_of;  // by server, the most preferred first
  bool random_assignment = false;
  double time_scale = 1;  // a typical service time
  double tie = 0;         // times this close are equal: rounding must not split a lattice point

  std::size_t servers() const { return service_of.size(); }
};

enum class Quantity { wait, sojourn, waiting_jobs };

// Whether to count single jobs, or the largest value in a c-cycle or in a window of jobs.
enum class Largest { none, in_cycle, in_window };

struct Question {
  Quantity quantity = Quantity::wait;
  bool over_time = false;  // weigh by time, not by arrival
  Grid thresholds;
  std::vector<double> log_scales;  // a tail is returned over exp(its scale), to stay in range
  Grid busy_thresholds;            // on the number of busy servers, which a plain run answers
  Largest largest = Largest::none;
  std::int64_t window = 1;
};

struct PlainRun {
  std::int64_t warm_up = 0;  // jobs in each lane
  std::int64_t jobs = 0;     // jobs after that, over all lanes
};

// Paths are resampled to `paths` on average, then followed until they pass `level` or end.
struct Stage {
  double paths;
  double level;
};

// The scored job's own service time comes from a mixture of twists of its law, whose density is
// sum(exp(log_factors + twists * x)) times the original one.
struct OwnService {
  LawPtr law;
  std::vector<double> twists, log_factors;
};

struct PlainPlan {
  Model model;
  Question question;
  PlainRun run;
};

// Its question is not used.
struct SummaryPlan {
  PlainPlan plain;
};

struct CyclePlan {
  PlainPlan plain;  // supplies the cycle starts
  Model twisted;
  std::vector<Stage> stages;
  std::vector<OwnService> own_services;  // one for each distinct law; only for sojourn times
  std::int64_t stored_starts = 0;        // more are thinned
  double copies_per_start = 1;           // when starts are scarce, every stage shrinks to this
  int steps_per_check = 1;
  int steps_per_score = 1;  // a score by age costs O(c), so not every job gets one
};

struct PassagePlan {
  Model twisted;
  Question question;
  std::int64_t paths = 0;
};

// Each throws std::invalid_argument for a plan that could make a kernel misbehave.
void check(const PlainPlan& plan);
void check(const CyclePlan& plan);
void check(const PassagePlan& plan);

}  // namespace tailq
