// What Python hands to a kernel: the model, the question and every tuning decision, as plain data.
#pragma once

#include <cstdint>
#include <vector>

#include "grid.hpp"
#include "model.hpp"

namespace tailq {

enum class Quantity { wait, sojourn, waiting_jobs };

// Whether to count single jobs, or the largest value in a c-cycle or in a window of jobs.
enum class Largest { none, in_cycle, in_window };

struct Question {
  Quantity quantity = Quantity::wait;
  bool over_time = false;  // weigh by time, not by arrival
  Grid thresholds;
  std::vector<double> log_scales;  // a tail is returned over exp(its scale); the system's come last
  Grid system_thresholds;          // on the number in the system, which only counting answers
  Largest largest = Largest::none;
  std::int64_t window = 1;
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
  std::int64_t warm_up = 0;  // jobs in each lane
  std::int64_t jobs = 0;     // jobs after that, over all lanes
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

// A function that is linear between knots.
struct Curve {
  Grid knots;
  std::vector<double> intercepts, slopes;
  double operator()(double x) const {
    const std::size_t piece = knots.count_below(x);
    return intercepts[piece] + slopes[piece] * x;
  }
};

enum class Discipline { ps, lifo, lifo_preemptive, random, srpt, fb };

// One server, in whole busy periods.
struct DisciplinePlan {
  Model model;
  Question question;
  Discipline discipline;
  std::int64_t jobs;
};

// What a tagged job finds: nothing that matters, the product form of processor sharing with Poisson
// arrivals, or a twisted busy period.
enum class Past { none, product_form, busy_period };

// Paths that aim at the last of a range of thresholds.
struct TaggedRun {
  std::vector<Stage> slices;  // `level` is the tagged job's wait or sojourn time so far
  std::size_t first_threshold, last_threshold;
  std::optional<OwnService> own;  // without it the job's size is integrated out
};

struct TaggedPlan {
  DisciplinePlan plain;  // its `jobs` is the number of busy periods that measure their length
  Past past;
  std::vector<double> past_decays;  // the jobs before the tagged one: a mixture of geometric laws
  Source past_gap, gap, service;
  double load;
  // The log tail of the service time. For shortest-first, the log of the rate at which jobs above a
  // size arrive under the twist.
  Curve log_size_curve;
  double work_variance;  // of the twisted work that arrives in a unit of time
  std::optional<FarParts> far_parts;
  double decay_rate;
  std::vector<TaggedRun> runs;
};

constexpr std::int64_t kLongestWalk = 1 << 20;  // a walk is kept in memory

struct LargestJobPlan {
  Model model;
  Question question;
  Curve log_tail, log_integrated_tail;  // of the service time
  double drift;                         // the mean gap less the mean service time
  std::int64_t paths, first_length;
  double chance_of_doubling;
  // Half the walks get a second large job, whose log tail is uniform between minus these depths.
  // There must be no atom in that range.
  Curve size_at;
  double least_depth, most_depth;
  // With Poisson arrivals there is no walk: the equilibrium law, twisted only up to `twist_ends`.
  std::optional<Source> term;
  double twist_ends;
};

// Each throws std::invalid_argument for a plan that could make a kernel misbehave.
void check(const Model& model);
void check(const Curve& curve);
void check(const PlainPlan& plan);
void check(const CyclePlan& plan);
void check(const PassagePlan& plan);
void check(const DisciplinePlan& plan);
void check(const TaggedPlan& plan);
void check(const LargestJobPlan& plan);

}  // namespace tailq
