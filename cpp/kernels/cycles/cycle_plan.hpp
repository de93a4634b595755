// The plan of twisted c-cycles.
#pragma once

#include "plan.hpp"

namespace tailq {

struct CyclePlan {
  PlainPlan plain;  // supplies the cycle starts
  Model twisted;    // its paths may go one at a time, though the plain run is on lanes
  std::vector<Stage> stages;
  std::vector<OwnService> own_services;  // one for each distinct law; only for sojourn times
  std::int64_t stored_starts;            // more are thinned
  double copies_per_start;               // when starts are scarce, every stage shrinks to this
  int steps_per_check;
  int steps_per_score;  // a score by age costs O(c), so not every job gets one
  // A cycle either ends at the first idle server, or fades: idle time moves a share of its weight
  // to a new start. `speeds` are then one over the mean of each service law.
  bool fades;
  std::vector<double> speeds;
  TAILQ_FIELDS(plain, twisted, stages, own_services, stored_starts, copies_per_start,
               steps_per_check, steps_per_score, fades, speeds)

  void check() const {
    const Model& own = plain.model;
    const std::size_t laws = own.service.times.size();
    require(twisted.arrivals.states.size() == own.arrivals.states.size() &&
                twisted.service.times.size() == laws && twisted.service_of == own.service_of &&
                twisted.service.capacity.has_value() == own.service.capacity.has_value() &&
                (own.on_lanes || !twisted.on_lanes),
            "a twist changes the laws and nothing else");
    require(!own.on_lanes || twisted.service_at(0).by_age.ages.size() == 0, "lanes know no ages");
    require(!stages.empty(), "there must be a stage");
    for (const Stage& stage : stages) require(fit_in_memory(stage.paths, own), "bad stage");
    require(stored_starts >= 4 && fit_in_memory(static_cast<double>(stored_starts), own),
            "bad number of starts");
    require(!fades || (speeds.size() == laws && !own.service.capacity &&
                       own.waiting_room == HUGE_VAL && plain.question.largest == Largest::none),
            "such cycles cannot fade");
    require(copies_per_start >= 1, "bad number of copies");
    require(steps_per_check > 0 && steps_per_score > 0, "steps must be positive");
    require(plain.question.quantity != Quantity::sojourn || own_services.size() == laws,
            "an own service for each law");
  }
};

}  // namespace tailq
