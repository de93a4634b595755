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

// A function of time that is linear between the knots of its guide.
struct Ramp {
  std::vector<double> intercepts, slopes;
  double at(std::size_t piece, double time) const {
    return intercepts[piece] + slopes[piece] * time;
  }
};

// How to draw between two knots: indices into the guided plan's arrivals and services.
struct Proposal {
  unsigned arrivals;
  double arrivals_until;  // when a later piece has other arrivals
  unsigned service, other_service;
  double other_share;  // the chance that a service is drawn from `other_service`
};

// Steers paths towards one way of reaching some thresholds. Time 0 is the moment of observation.
struct Guide {
  Grid knots;
  Ramp job_value;                   // of one more job waiting
  Ramp arrivals_value;              // of all the arrivals still to come
  std::vector<Ramp> server_values;  // of a server that falls free, for each law
  Ramp idle_value;                  // added for a server that is idle
  std::vector<Proposal> proposals;
  std::vector<Stage> slices;     // `level` is the time at which a slice ends
  double end;                    // nothing later than this affects the thresholds
  double idle_from, idle_until;  // it counts only paths whose last idle moment is in here
  double window;                 // arrivals this long before 0 are observed; with none, time 0 is
  double runs;                   // in a block, on average
  std::size_t first_threshold, last_threshold;
};

struct GuidedPlan {
  Model model;
  Question question;  // only one of its two lists of thresholds may be used
  std::vector<ArrivalProcess> arrivals;
  std::vector<Service> services;
  std::vector<Guide> guides;
  double start;         // the time, before 0, at which the queue opens
  double start_spread;  // it opens earlier by three uniform times up to this, to forget the clock
  std::int64_t initial_jobs;
  double loss_window;  // losses are counted for this long before the first slice ends
};

// A function that is linear between knots.
struct Curve {
  Grid knots;
  Ramp ramp;
  double operator()(double x) const { return ramp.at(knots.count_below(x), x); }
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

// Makes large jobs likely: each job is replaced by one above `least_size` at this rate.
struct Planting {
  double least_size;
  double log_tail;  // of that size
  double rate;
};

// For each band of ages, its plantings.
using Scheme = std::vector<std::vector<Planting>>;

// Measures what starting the queue `ages.back()` jobs ago, not `shorter` jobs ago, adds to a tail.
struct Horizon {
  std::vector<std::int64_t> ages;  // where each band of ages ends; the first band is observed
  std::int64_t shorter;
  std::vector<Scheme> schemes;
  std::vector<double> shares;  // of the schemes; they sum to 1
  double runs;                 // in a block, on average
  std::size_t first_threshold, last_threshold;
};

struct PlantedPlan {
  Model model;
  Question question;  // only one of its two lists of thresholds may be used
  Curve size_at;      // the service time whose tail is exp(-argument)
  std::vector<Horizon> horizons;
};

// Each throws std::invalid_argument for a plan that could make a kernel misbehave.
void check(const PlainPlan& plan);
void check(const CyclePlan& plan);
void check(const PassagePlan& plan);
void check(const GuidedPlan& plan);
void check(const DisciplinePlan& plan);
void check(const TaggedPlan& plan);
void check(const LargestJobPlan& plan);
void check(const PlantedPlan& plan);

}  // namespace tailq
