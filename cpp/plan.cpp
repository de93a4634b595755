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

void check(const Model& model) {
  check(model.arrival);
  for (const Source& service : model.services) check(service);
  require(model.servers() > 0, "there must be a server");
  for (const unsigned law : model.service_of) require(law < model.services.size(), "no such law");
  require(model.time_scale > 0 && model.tie >= 0, "bad time scale");
}

void check(const Question& question) {
  require(question.thresholds.size() == question.log_scales.size(), "a scale for each threshold");
  require(question.window > 0, "a window holds a job at least");
}

}  // namespace

void check(const PlainPlan& plan) {
  check(plan.model);
  check(plan.question);
  require(plan.run.warm_up >= 0 && plan.run.warm_up < kMostJobs, "bad warm-up");
  require(plan.run.jobs > 0 && plan.run.jobs < kMostJobs, "bad run length");
}

void check(const CyclePlan& plan) {
  check(plan.plain);
  check(plan.twisted);
  const Model& model = plan.plain.model;
  require(plan.twisted.service_of == model.service_of &&
              plan.twisted.services.size() == model.services.size(),
          "the twisted model must have the same servers");
  const double most_paths = kMostStoredNumbers / static_cast<double>(model.servers() + 4);
  require(!plan.stages.empty(), "there must be a stage");
  for (const Stage& stage : plan.stages) {
    require(stage.paths > 0 && stage.paths <= most_paths, "bad stage");
  }
  require(plan.stored_starts >= 4 && static_cast<double>(plan.stored_starts) <= most_paths,
          "bad number of starts");
  require(plan.copies_per_start >= 1, "bad number of copies");
  require(plan.steps_per_check > 0 && plan.steps_per_score > 0, "steps must be positive");
  if (plan.plain.question.quantity != Quantity::sojourn) return;
  require(plan.own_services.size() == model.services.size(), "an own service for each law");
  for (const OwnService& own : plan.own_services) {
    require(own.law && !own.twists.empty() && own.twists.size() == own.log_factors.size(),
            "bad own service");
  }
}

void check(const PassagePlan& plan) {
  check(plan.twisted);
  check(plan.question);
  require(plan.twisted.servers() == 1, "first passage needs a single server");
  require(plan.question.thresholds.size() > 0 && plan.paths > 0, "nothing to simulate");
}

}  // namespace tailq
