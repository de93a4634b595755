// Particles that move in step, and are resampled when their effective number falls (Del Moral,
// 2004).
#pragma once

#include "particles/population.hpp"

namespace tailq::TAILQ_ISA {

// A Path has a log_weight, which resampling adjusts, and a log_importance, by which it is
// chosen: its weight times the importance function. That is a guess which holds only within a
// `route`, so every route keeps a share whatever its mass.
template <class Path>
class Particles {
 public:
  explicit Particles(Random& random) : random_(random) {}

  template <class Begin>
  void begin(std::size_t paths, Begin begin_path) {
    alive_ = paths;
    if (paths_.size() < alive_) paths_.resize(alive_);
    for (std::size_t i = 0; i < alive_; ++i) begin_path(paths_[i]);
  }

  // advance(path, level) sets the path's importance, or returns false to drop it.
  template <class Advance>
  void follow(const std::vector<Stage>& slices, Advance advance) {
    for (std::size_t slice = 0; slice < slices.size() && alive_ > 0; ++slice) {
      if (slice > 0) resample_if_uneven(slices[slice].paths);
      std::size_t kept = 0;
      for (std::size_t i = 0; i < alive_; ++i) {
        if (!advance(paths_[i], slices[slice].level)) continue;
        if (kept != i) std::swap(paths_[kept], paths_[i]);
        ++kept;
      }
      alive_ = kept;
    }
  }

 private:
  // Resampling adds noise of its own, so it waits until this share of the particles is effective.
  static constexpr double kLeastEffectiveShare = 0.7;
  // Of the particles, spread evenly over the routes: their masses can be wrong by large factors.
  static constexpr double kShareOfRoutes = 0.8;

  struct Route {
    unsigned name;
    double largest, total;
  };

  Route& route_of(const Path& path) {
    for (Route& route : routes_) {
      if (route.name == path.route) return route;
    }
    return routes_.emplace_back(Route{path.route, -HUGE_VAL, 0});
  }

  void weigh() {
    routes_.clear();
    masses_.resize(alive_);
    double largest = -HUGE_VAL, total = 0;
    for (std::size_t i = 0; i < alive_; ++i) {
      Route& route = route_of(paths_[i]);
      route.largest = max(route.largest, paths_[i].log_importance);
      largest = max(largest, route.largest);
    }
    for (std::size_t i = 0; i < alive_; ++i) {
      Route& route = route_of(paths_[i]);
      route.total += masses_[i] = exp(paths_[i].log_importance - route.largest);
    }
    if (routes_.size() == 1) return;
    for (const Route& route : routes_) total += route.total * exp(route.largest - largest);
    for (std::size_t i = 0; i < alive_; ++i) {
      const Route& route = route_of(paths_[i]);
      masses_[i] *= kShareOfRoutes / static_cast<double>(routes_.size()) / route.total +
                    (1 - kShareOfRoutes) * exp(route.largest - largest) / total;
    }
  }

  void resample_if_uneven(double target) {
    weigh();
    double total = 0, squares = 0;
    for (const double mass : masses_) {
      total += mass;
      squares += mass * mass;
    }
    if (!(total * total / squares < kLeastEffectiveShare * target)) return;

    const auto share = [&](unsigned path) { return masses_[path] / total; };
    pick_systematically(alive_, target, share, random_, picks_);
    if (spare_.size() < picks_.size()) spare_.resize(picks_.size());
    for (std::size_t i = 0; i < picks_.size(); ++i) {
      // A path's last copy takes over its storage.
      if (i + 1 < picks_.size() && picks_[i + 1] == picks_[i]) {
        spare_[i] = paths_[picks_[i]];
      } else {
        std::swap(spare_[i], paths_[picks_[i]]);
      }
      spare_[i].log_weight -= log(target * share(picks_[i]));
    }
    std::swap(paths_, spare_);
    alive_ = picks_.size();
  }

  Random& random_;
  std::vector<Path> paths_, spare_;  // only the first `alive_` count; the rest are storage
  std::vector<double> masses_;
  std::vector<Route> routes_;
  std::vector<unsigned> picks_;
  std::size_t alive_ = 0;
};

}  // namespace tailq::TAILQ_ISA
