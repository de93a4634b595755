// The policy of servers that come and go. A service starts only while fewer servers are busy than
// are on duty. So those that fall free first go off duty, and the last to leave comes back first.
#pragma once

#include "model.hpp"
#include "simd/lanes.hpp"
#include "tournament.hpp"

namespace tailq::TAILQ_ISA {

class Roster {
 public:
  explicit Roster(const Model& model)
      : timetable_(&*model.timetable), shift_(*timetable_, 0), free_at_(model.servers()) {}

  // All are idle at that time.
  void begin(double time, std::size_t servers) {
    shift_ = Shift(*timetable_, time);
    change_at_ = shift_.end();
    on_duty_ = shift_.servers();
    free_at_.assign([&](std::size_t server) { return server < on_duty_ ? time : HUGE_VAL; });
    off_duty_.clear();
    for (std::size_t server = on_duty_; server < servers; ++server)
      off_duty_.push_back({server, 0});
  }

  double soonest() const { return free_at_.soonest(); }
  std::size_t soonest_server() const { return free_at_.soonest_server(); }
  TAILQ_INLINE void set(std::size_t server, double time) { free_at_.set(server, time); }

  // Takes the changes that are due before the next start.
  TAILQ_INLINE void catch_up(double now, double tie) {
    while (__builtin_expect(max(soonest(), now) + tie >= change_at_, 0)) change();
  }

 private:
  struct OffDuty {
    std::size_t server;
    double free_at;
  };

  __attribute__((noinline)) void change() {
    for (shift_.next(); on_duty_ > shift_.servers(); --on_duty_) {
      off_duty_.push_back({soonest_server(), soonest()});
      set(soonest_server(), HUGE_VAL);
    }
    for (; on_duty_ < shift_.servers(); ++on_duty_, off_duty_.pop_back()) {
      set(off_duty_.back().server, max(off_duty_.back().free_at, change_at_));
    }
    change_at_ = shift_.end();
  }

  const Timetable* timetable_;
  Shift shift_;
  PackedTournament free_at_;
  std::vector<OffDuty> off_duty_;
  std::size_t on_duty_ = 0;
  double change_at_ = 0;
};

}  // namespace tailq::TAILQ_ISA
