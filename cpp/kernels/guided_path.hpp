// One path of a guided simulation, and how it moves through time. docs/methods.md derives it.
#pragma once

#include <memory>

#include "kernels/ages.hpp"
#include "kernels/headcount.hpp"
#include "kernels/tally.hpp"
#include "kernels/tree_servers.hpp"

namespace tailq::TAILQ_ISA {

struct GuidedPath {
  std::vector<double> servers;
  WaitingJobs waiting;
  JobsInSystem system;
  double now = 0, stay_ends = 0, last_idle = -HUGE_VAL;
  bool stay_is_cut = false;  // at `stay_ends` nothing happens, and a new stay is drawn
  unsigned arrival_state = 0;
  double log_weight = 0;  // the likelihood ratio, with what resampling has added
  double log_value = 0;   // what the jobs admitted so far gained between arrival and start
  unsigned route = 0;
  double log_mass = 0;  // weight times the guide's whole opinion, at the end of a slice
};

// Builds each twist's samplers when it is first drawn from: a block uses few of a plan's twists.
template <class Draws, class Twist>
class DrawsByTwist {
 public:
  DrawsByTwist(const std::vector<Twist>& twists, Random& random)
      : twists_(twists), random_(random), draws_(twists.size()) {}

  Draws& operator[](unsigned twist) {
    if (!draws_[twist]) draws_[twist] = std::make_unique<Draws>(twists_[twist], random_);
    return *draws_[twist];
  }

 private:
  const std::vector<Twist>& twists_;
  Random& random_;
  std::vector<std::unique_ptr<Draws>> draws_;
};

class PathMover {
 public:
  PathMover(const GuidedPlan& plan, Random& random)
      : plan_(plan),
        random_(random),
        tie_(plan.model.tie),
        in_system_(plan.question.system_thresholds.size() > 0),
        counts_waiting_(plan.model.waiting_room < HUGE_VAL ||
                        (plan.question.quantity == Quantity::waiting_jobs && !in_system_)),
        servers_(plan.model, random, false),
        arrivals_(plan.arrivals, random),
        services_(plan.services, random),
        tally(in_system_ ? plan.question.system_thresholds : plan.question.thresholds,
              plan.question.log_scales) {}

  void follow(const Guide& guide) { guide_ = &guide; }

  void begin(GuidedPath& path, double log_weight) {
    path = GuidedPath{};
    path.servers.assign(servers_.state_size(), 0.0);
    path.log_weight = log_weight;
    path.now = plan_.start;
    for (int i = 0; i < 3; ++i) path.now -= plan_.start_spread * random_.uniform();
    path.arrival_state = arrivals_[0].initial_state();
    servers_.load(0, path.servers.data());
    const std::size_t piece = piece_at(path.now);
    for (std::int64_t job = 0; job < plan_.initial_jobs; ++job) admit(path, piece);
    jobs += plan_.initial_jobs;
    path.stay_ends = path.now;
    path.stay_is_cut = true;
    servers_.save(0, path.servers.data());
  }

  // Returns whether the path still counts.
  bool advance(GuidedPath& path, double until) {
    servers_.load(0, path.servers.data());
    while (path.stay_is_cut ? path.stay_ends < until : path.stay_ends <= until) {
      elapse(path, path.stay_ends);
      std::size_t piece = piece_at(path.now);
      if (path.stay_is_cut) {
        while (piece < guide_->knots.size() && guide_->knots[piece] <= path.now) ++piece;
      } else if (arrivals_[guide_->proposals[piece].arrivals].move(path.arrival_state,
                                                                   path.log_weight)) {
        if (!arrive(path, piece)) return false;
      }
      draw_stay(path, guide_->proposals[piece], until);
    }
    elapse(path, until);
    if (!still_counts(path)) return false;
    if (until >= 0 && guide_->window == 0) observe(path, 1);
    if (until >= guide_->idle_until && path.last_idle < guide_->idle_from) return false;
    path.log_mass = path.log_weight + path.log_value + log_value_of_present(path);
    servers_.save(0, path.servers.data());
    return true;
  }

 private:
  std::size_t piece_at(double time) const { return guide_->knots.count_below(time); }

  void elapse(GuidedPath& path, double until) {
    const double elapsed = until - path.now;
    path.now = until;
    servers_.advance(elapsed);
    if (counts_waiting_) path.waiting.advance(elapsed, tie_);
    if (in_system_) path.system.advance(elapsed, tie_);
  }

  bool still_counts(GuidedPath& path) const {
    if (servers_.begins_afresh()) path.last_idle = path.now;
    return path.last_idle < guide_->idle_until;
  }

  bool is_full(const GuidedPath& path) const {
    return path.waiting.size() >= plan_.model.waiting_room && servers_.wait() > tie_;
  }

  bool arrive(GuidedPath& path, std::size_t piece) {
    ++jobs;
    if (!still_counts(path)) return false;
    if (path.now > -guide_->window && guide_->window > 0) observe(path, 1 / guide_->window);
    if (!is_full(path)) {
      admit(path, piece);
    } else if (const double early = guide_->slices[0].level - path.now;
               early >= 0 && early < plan_.loss_window) {
      losses += 1 / (plan_.loss_window * guide_->slices[0].paths);
    }
    return true;
  }

  // Thresholds outside the guide's own are left to other guides.
  void observe(const GuidedPath& path, double factor) {
    if (path.last_idle < guide_->idle_from) return;
    double value = in_system_ ? path.system.size() : path.waiting.size();
    if (plan_.question.quantity == Quantity::wait) {
      if (is_full(path)) {
        if (plan_.loss_window == 0) losses += 1 / guide_->slices[0].paths;
        return;
      }
      value = servers_.wait();
    }
    tally.add_between(guide_->first_threshold, guide_->last_threshold, value, path.log_weight,
                      factor);
  }

  // A time that runs past the last moment that matters counts only as having got there.
  double log_excess(const Source& source, double length, double beyond) const {
    return beyond > tie_ ? Running(source, length, beyond, tie_).log_excess(length) : 0;
  }

  // An exponential stay is cut where the twist changes, or a long one would skip a burst.
  void draw_stay(GuidedPath& path, const Proposal& proposal, double slice_ends) {
    ArrivalDraws& arrivals = arrivals_[proposal.arrivals];
    const Source* source = arrivals.stay_source(path.arrival_state);
    double log_ratio = 0;
    const double stay = arrivals.stay(path.arrival_state, log_ratio);
    const double cut = min(slice_ends, proposal.arrivals_until);
    path.stay_ends = path.now + stay;
    path.stay_is_cut = source && plan_.model.arrivals.memoryless && path.stay_ends > cut;
    if (path.stay_is_cut) {
      path.stay_ends = cut;
      log_ratio = source->twist * (path.now - cut);
    } else if (source && path.stay_ends > 0) {
      log_ratio += log_excess(*source, stay, path.stay_ends);
    }
    path.log_weight += log_ratio;
  }

  void admit(GuidedPath& path, std::size_t arrival_piece) {
    const double wait = servers_.wait(), start = path.now + wait;
    const std::size_t piece = wait > 0 ? piece_at(start) : arrival_piece;
    const Ramp& job_value = guide_->job_value;
    path.log_value += job_value.at(arrival_piece, path.now) - job_value.at(piece, start);
    if (!servers_.joins()) {
      const unsigned server = servers_.choose(), law = servers_.law_of(server);
      servers_.open(server, draw_service(path, guide_->proposals[piece], law, start));
    }
    const double service = servers_.take_place();
    if (counts_waiting_) path.waiting.add(wait, tie_);
    if (in_system_) path.system.add(wait + service, tie_);
  }

  // Two twists that are mixed must share their grid of ages, unless one is no twist at all.
  ServiceDraw draw_service(GuidedPath& path, const Proposal& proposal, unsigned law, double start) {
    const double share = proposal.other_share;
    const bool other = share > 0 && random_.uniform() < share;
    const ServiceDraw draw = services_[other ? proposal.other_service : proposal.service].next(law);
    const auto log_ratio = [&](unsigned twist) {
      return services_[twist].log_ratio(law, draw) + log_excess(plan_.services[twist].times[law],
                                                                draw.time,
                                                                start + draw.time - guide_->end);
    };
    const double first = log_ratio(proposal.service);
    path.log_weight += first;
    if (share > 0) {
      const double odds = min(first - log_ratio(proposal.other_service), 700.0);
      path.log_weight -= log(1 - share + share * exp(odds));
    }
    return draw;
  }

  // What depends on where the path stands now, not on its past.
  double log_value_of_present(const GuidedPath& path) const {
    const double next = min(path.stay_ends, 0.0), start = path.now + servers_.wait();
    const ArrivalProcess& arrivals = plan_.arrivals[guide_->proposals[piece_at(path.now)].arrivals];
    const std::size_t piece_now = piece_at(path.now);
    const double idle_value = guide_->idle_value.at(piece_now, path.now);
    double servers_value = 0;
    for (unsigned server = 0; server < plan_.model.servers(); ++server) {
      const double work = servers_.work(server), free_at = path.now + work;
      const Ramp& value = guide_->server_values[servers_.law_of(server)];
      servers_value += work > 0 ? value.at(piece_at(free_at), free_at)
                                : value.at(piece_now, free_at) + idle_value;
    }
    return servers_value + guide_->arrivals_value.at(piece_at(next), next) +
           log_value_of(arrivals, path.arrival_state) -
           servers_.places() * guide_->job_value.at(piece_at(start), start);
  }

  const GuidedPlan& plan_;
  const Guide* guide_ = nullptr;
  Random& random_;
  double tie_;
  bool in_system_, counts_waiting_;
  TreeServers servers_;
  DrawsByTwist<ArrivalDraws, ArrivalProcess> arrivals_;
  DrawsByTwist<ServiceDraws, Service> services_;

 public:
  RangeTally tally;
  double losses = 0;
  std::int64_t jobs = 0;
};

}  // namespace tailq::TAILQ_ISA
