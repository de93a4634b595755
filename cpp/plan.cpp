#include "plan.hpp"

#include "require.hpp"

namespace tailq {
namespace {

constexpr double kMostStoredNumbers = 1e8;
constexpr std::int64_t kMostJobs = std::int64_t{1} << 61;

void check(const Source& source) {
  require(source.law != nullptr, "a source needs a law");
  require(source.by_age.ages.size() == source.by_age.log_means.size(), "bad age table");
}

void check(const ArrivalProcess& arrivals) {
  require(!arrivals.stays.empty(), "arrivals need a law");
  for (const Source& stay : arrivals.stays) check(stay);
  const std::size_t states = arrivals.states.size();
  require(arrivals.initial.size() == std::max<std::size_t>(states, 1), "bad initial state");
  for (const ArrivalState& state : arrivals.states) {
    require(state.stay.value_or(0) < arrivals.stays.size(), "no such stay");
    require(state.moves.size() == state.choice.size(), "a chance for each move");
    for (const Move& move : state.moves) require(move.to < states, "no such state");
  }
}

void check(const Service& service) {
  for (const Source& time : service.times) check(time);
  if (service.capacity) check(*service.capacity);
}

// A twist changes the laws and nothing else.
void check_twist(const ArrivalProcess& twisted, const ArrivalProcess& original) {
  check(twisted);
  require(twisted.states.size() == original.states.size(), "a twist keeps the arrival states");
}

void check_twist(const Service& twisted, const Service& original) {
  check(twisted);
  require(twisted.times.size() == original.times.size() &&
              twisted.capacity.has_value() == original.capacity.has_value(),
          "a twist keeps the servers");
}

void check(const std::vector<Stage>& stages, const Model& model) {
  require(!stages.empty(), "there must be a stage");
  for (const Stage& stage : stages) {
    const double numbers = stage.paths * static_cast<double>(model.servers() + 4);
    require(stage.paths > 0 && numbers <= kMostStoredNumbers, "bad stage");
  }
}

void check(const OwnService& own) {
  require(own.law && !own.twists.empty() && own.twists.size() == own.log_factors.size(),
          "bad own service");
}

void check(const Question& question) {
  require(
      question.thresholds.size() + question.system_thresholds.size() == question.log_scales.size(),
      "a scale for each threshold");
  require(question.window > 0, "a window holds a job at least");
}

}  // namespace

void check(const Model& model) {
  check(model.arrivals);
  check(model.service);
  require(model.servers() > 0, "there must be a server");
  for (const unsigned law : model.service_of) {
    require(law < model.service.times.size(), "no such law");
  }
  require(model.time_scale > 0 && model.tie >= 0, "bad time scale");
}

void check(const Curve& curve) {
  const std::size_t pieces = curve.knots.size() + 1;
  require(curve.intercepts.size() == pieces && curve.slopes.size() == pieces,
          "a curve needs a line for each piece");
}

void check(const PlainPlan& plan) {
  check(plan.model);
  check(plan.question);
  require(plan.warm_up >= 0 && plan.warm_up < kMostJobs, "bad warm-up");
  require(plan.jobs > 0 && plan.jobs < kMostJobs, "bad run length");
}

void check(const CyclePlan& plan) {
  check(plan.plain);
  check(plan.twisted);
  const Model& model = plan.plain.model;
  check_twist(plan.twisted.arrivals, model.arrivals);
  check_twist(plan.twisted.service, model.service);
  require(plan.twisted.service_of == model.service_of, "a twist keeps the servers");
  check(plan.stages, model);
  const double most_paths = kMostStoredNumbers / static_cast<double>(model.servers() + 4);
  require(plan.stored_starts >= 4 && static_cast<double>(plan.stored_starts) <= most_paths,
          "bad number of starts");
  require(plan.copies_per_start >= 1, "bad number of copies");
  require(plan.steps_per_check > 0 && plan.steps_per_score > 0, "steps must be positive");
  if (plan.plain.question.quantity != Quantity::sojourn) return;
  require(plan.own_services.size() == model.service.times.size(), "an own service for each law");
  for (const OwnService& own : plan.own_services) check(own);
}

void check(const PassagePlan& plan) {
  check(plan.twisted);
  check(plan.question);
  require(plan.twisted.servers() == 1, "first passage needs a single server");
  require(plan.question.thresholds.size() > 0 && plan.paths > 0, "nothing to simulate");
}

void check(const DisciplinePlan& plan) {
  check(plan.model);
  check(plan.question);
}

void check(const TaggedPlan& plan) {
  check(plan.plain);
  for (const Source* source : {&plan.past_gap, &plan.gap, &plan.service}) check(*source);
  check(plan.log_size_curve);
  require(!plan.past_decays.empty(), "the past needs a law");
  for (const TaggedRun& run : plan.runs) {
    check(run.slices, plan.plain.model);
    require(run.slices[0].paths >= 2, "a run needs two paths");
    require(run.first_threshold < run.last_threshold &&
                run.last_threshold <= plan.plain.question.thresholds.size(),
            "no such threshold");
    if (run.own) check(*run.own);
  }
}

void check(const LargestJobPlan& plan) {
  check(plan.model);
  check(plan.question);
  check(plan.log_tail);
  check(plan.log_integrated_tail);
  check(plan.size_at);
  if (plan.term) check(*plan.term);
  require(plan.paths > 0 && plan.first_length > 0 && plan.first_length <= kLongestWalk, "bad walk");
}

}  // namespace tailq
