// The plan of a twisted chain of jobs, and the tables that it draws from.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>

#include "plan.hpp"
#include "tables.hpp"

namespace tailq {

constexpr std::size_t kRamps = 4;

// height * clip((service - from) * steepness, 0, 1), with an entry for each twist.
struct Ramps {
  std::vector<double> heights, froms, steepnesses;
  TAILQ_FIELDS(heights, froms, steepnesses)

  void check() const {
    require(froms.size() == heights.size() && steepnesses.size() == heights.size(), "bad ramps");
  }
};

// A twist makes a job exp(gain - time_price * gap) times as likely. Ramps add up to the gain, which
// only the share `stays` of the jobs is expected to bring.
struct JobTwists {
  std::vector<Ramps> ramps;
  std::vector<double> time_prices, stays;
  std::vector<double> handovers;  // the chance, for each job, that the next twist takes over
  // Where it has a height, a twist hands over to the scored job instead, which is worth
  // exp(own_log_units + this ramp at its service time).
  Ramps own_gains;
  std::vector<double> own_log_units;
  TAILQ_FIELDS(ramps, time_prices, stays, handovers, own_gains, own_log_units)

  std::size_t size() const { return time_prices.size(); }

  void check() const {
    require(size() > 0 && size() % kTwistsInAVector == 0, "twists come in whole vectors");
    require(ramps.size() == kRamps && handovers.size() == size() && stays.size() == size(),
            "bad twists");
    require(own_gains.heights.size() == size() && own_log_units.size() == size(), "bad own job");
    for (const Ramps& each : ramps) require(each.heights.size() == size(), "a ramp for each twist");
  }
};

struct RowProblem {
  const double *services, *gaps;
  std::size_t rows;
  double jump;
  JobTwists twists;
};

// What each row of a trace is worth under each twist, on average 1.
class RowValues {
 public:
  RowValues(std::size_t rows, std::vector<float> values)
      : rows_(rows), twists_(values.size() / rows), values_(std::move(values)) {
    std::vector<std::vector<double>> masses(twists_, std::vector<double>((rows - 1) / kGroup + 1));
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t twist = 0; twist < twists_; ++twist)
        masses[twist][row / kGroup] += of(row)[twist];
    }
    for (std::vector<double>& each : masses) groups_.emplace_back(std::exchange(each, {}));
  }

  std::size_t rows() const { return rows_; }
  std::size_t twists() const { return twists_; }
  const float* of(std::size_t row) const { return &values_[row * twists_]; }

  // A row in proportion to its value, in two steps. The first gives the first row of a group.
  std::size_t pick_group(std::size_t twist, double uniform) const {
    return kGroup * groups_[twist].pick(uniform);
  }
  std::size_t pick_in_group(std::size_t twist, std::size_t first, double uniform) const {
    const std::size_t count = std::min(kGroup, rows_ - first);
    double below[kGroup], total = 0;
    for (std::size_t i = 0; i < count; ++i) below[i] = total += of(first + i)[twist];
    std::size_t row = first;
    for (std::size_t i = 0; i + 1 < count; ++i) row += below[i] <= uniform * total;
    return row;
  }

 private:
  static constexpr std::size_t kGroup = 8;  // an alias cell for each row would outweigh the values

  std::size_t rows_, twists_;
  std::vector<float> values_;
  std::vector<AliasTable> groups_;
};

using RowValuesPtr = std::shared_ptr<RowValues>;

// The same for a modulated chain. The laws have one row of choices each.
struct TwistedStates {
  std::vector<double> transitions;  // with no twist
  Choices moves, starts;
  std::vector<AliasTable> moves_back;  // of the reversed chain; none if paths start anywhere
  std::vector<BandedLaw> services, gaps;
  TAILQ_FIELDS(transitions, moves, starts, moves_back, services, gaps)

  void check() const {
    const std::size_t states = moves.rows();
    require(states <= 256 && moves.outcomes() == states && services.size() == states &&
                gaps.size() == states,
            "two laws for each state");
    require(transitions.size() == states * states, "a chance for each move");
    require(starts.outcomes() == states && starts.twists() == moves.twists(), "bad starts");
    require(moves_back.empty() || moves_back.size() == states, "bad reversed chain");
    for (const AliasTable& back : moves_back) require(back.size() == states, "bad reversed chain");
    for (const auto* laws : {&services, &gaps}) {
      for (const BandedLaw& law : *laws) require(law.choices.twists() == moves.twists(), "bad law");
    }
  }
};

// At each tick a path goes on to the next stage of its route with the chance `advance`.
struct TwistStage {
  unsigned twist;
  double advance;
  TAILQ_FIELDS(twist, advance)
};

struct ChainRoute {
  std::vector<TwistStage> stages;
  double starts;  // in a block, on average
  TAILQ_FIELDS(stages, starts)
};

// Twist 0 is none.
struct ChainTwistPlan {
  PlainPlan plain;
  std::optional<RowValuesPtr> rows;
  std::optional<TwistedStates> states;
  std::vector<ChainRoute> routes;
  std::int64_t tick;          // in jobs
  std::int64_t longest_path;  // the density needs no more of the warm-up than this
  std::int64_t copies;        // paths from each start
  // For sojourn times: the service law of each state, or of all rows; how far into its tail to
  // draw, as a logarithm; and whether to leave out the jobs whose service alone is too long.
  std::vector<QuantilesPtr> own_services;
  double own_depth;
  bool own_tail_is_known;
  // With patience: its law, the log of the chance to abandon by each wait, and what each twist
  // gives for a job that stays. A job that is only to be seen in line need not last until
  // its start, so a twist favours the share `least_stays` of the jobs at least: the most patient.
  std::optional<QuantilesPtr> patience;
  std::optional<Curve> log_leaves;
  std::optional<JobTwists> stay_gains;
  std::vector<double> least_stays;
  TAILQ_FIELDS(plain, rows, states, routes, tick, longest_path, copies, own_services, own_depth,
               own_tail_is_known, patience, log_leaves, stay_gains, least_stays)

  std::size_t twists() const { return rows ? (*rows)->twists() : states->moves.twists(); }

  void check() const {
    const Model& model = plain.model;
    require(
        rows ? *rows && model.recorded && (*rows)->rows() == model.recorded->rows()
             : states && model.modulated && states->moves.rows() == model.modulated->states.size(),
        "the tables must be those of the chain");
    require(twists() % kTwistsInAVector == 0 && twists() <= kMostTwists, "bad number of twists");
    require(tick > 0 && copies > 0 && own_depth > 0 && !routes.empty(), "nothing to simulate");
    for (const ChainRoute& route : routes) {
      require(!route.stages.empty() && route.starts >= 0 && route.starts < 1e9, "bad route");
      for (const TwistStage& stage : route.stages) {
        require(stage.twist < twists() && stage.advance > 0 && stage.advance <= 1, "bad stage");
      }
    }
    require(!model.patience || (patience && *patience && log_leaves && stay_gains &&
                                stay_gains->size() == twists() && least_stays.size() == twists()),
            "tables of patience");
    if (plain.question.quantity != Quantity::sojourn) return;
    require(!(model.patience && own_tail_is_known), "a job may abandon its own service");
    require(own_services.size() == (rows ? 1 : states->moves.rows()),
            "a service law for each state");
    for (const QuantilesPtr& law : own_services) require(law != nullptr, "no such law");
  }
};

}  // namespace tailq
