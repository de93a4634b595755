// The event kernel's line for one server, with the order of service as a policy.
#pragma once

#include "queue/disciplines.hpp"
#include "queue/draws.hpp"
#include "queue/job.hpp"

namespace tailq::TAILQ_ISA {

// A job is reported as it leaves, and its wait is its sojourn time less its service time.
template <class Order>
class OneServer {
 public:
  static constexpr bool kInBusyPeriods = true;

  OneServer(const Model& model, Tracked) : tie_(model.tie) {}

  double waiting() const { return max(present() - 1, 0.0); }
  double present() const { return static_cast<double>(order_.size()); }
  bool empty() const { return !has_events(); }
  bool starts_cycle() const { return empty(); }

  template <class Done>
  void arrive(ServiceDraws& services, Random&, Done, double) {
    if (empty()) now_ = 0;
    const double size = services.next(0).time;
    order_.add({size, size, now_, false, static_cast<unsigned>(waiting())});
  }

  bool has_events() const { return order_.has_events(); }
  double until_event() const { return order_.until_event(); }
  void serve(double time) {
    now_ += time;
    if (!empty()) order_.serve(time);
  }
  template <class Done>
  void act(Done done, Random& random) {
    const auto leave = [&](const LineJob& job) {
      const double wait = now_ - job.arrived - job.size;
      done(Job<double>{wait * (wait > tie_), job.size, double(job.waiting_found), 0, false});
    };
    order_.act(leave, random);
  }

 private:
  Order order_;
  double tie_, now_ = 0;
};

}  // namespace tailq::TAILQ_ISA
