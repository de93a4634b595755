// The Kiefer-Wolfowitz recursion, twice over with one interface. Both hold each server's workload:
// the time until it has served all that it has been given.
#pragma once

#include <vector>

#include "plan.hpp"
#include "simd/sampler.hpp"
#include "tournament.hpp"

namespace tailq::TAILQ_ISA {

template <class Real>
struct Admitted {
  Real service;
  Real log_ratio;  // of the original density to the sampled one, at `service`
  unsigned law;
};

// Identical servers, eight queues at once. A job costs O(c), but with no branch and a tiny
// constant.
class SortedServers {
 public:
  using Real = Reals;
  static constexpr bool kKnowsAges = false;

  SortedServers(const Model& model, Random& random, bool /*keep_ages*/)
      : service_(*model.services[0].law, random),
        twist_(model.services[0].twist),
        log_mgf_(model.services[0].log_mgf),
        tie_(model.tie),
        count_(model.servers()) {
    for (std::size_t i = 0; i < count_; ++i) work_[i] = 0.0;
    work_[count_] = HUGE_VAL;
  }

  std::size_t state_size() const { return count_; }
  TAILQ_INLINE Reals wait() const { return max(work_[0], 0.0); }
  TAILQ_INLINE Flags exactly_one_idle() const { return work_[0] <= tie_ && work_[1] > tie_; }
  Flags empty() const { return work_[count_ - 1] <= tie_; }
  unsigned choose() { return 0; }
  unsigned law_of(unsigned) const { return 0; }

  Reals busy_after(const Reals& time) const {
    Reals busy = 0.0;
    for (std::size_t i = 0; i < count_; ++i) busy += select(work_[i] > time + tie_, 1.0, 0.0);
    return busy;
  }

  // Gives a job to `server`, from choose(), then lets `elapsed` pass.
  TAILQ_INLINE Admitted<Reals> admit(unsigned /*server*/, const Reals& elapsed) {
    const Reals service = service_.next<Reals>();
    insert(wait() + service, elapsed);
    return {service, log_mgf_ - twist_ * service, 0};
  }

  // The same, but the job exists only where `present`. Returns the log ratio.
  TAILQ_INLINE Reals admit_where(const Flags& present, const Reals& elapsed) {
    const Reals service = select(present, service_.next<Reals>(), 0.0);
    insert(wait() + service, elapsed);
    return select(present, log_mgf_ - twist_ * service, 0.0);
  }

  void advance(const Reals& elapsed) {
    for (std::size_t i = 0; i < count_; ++i) work_[i] -= elapsed;
  }

  // The first c numbers of a state are the workloads.
  void save(int at, double* state) const {
    for (std::size_t i = 0; i < count_; ++i) state[i] = max(lane(work_[i], at), 0.0);
  }
  void load(int at, const double* state) {
    for (std::size_t i = 0; i < count_; ++i) set_lane(work_[i], at, state[i]);
  }

 private:
  // Replaces the least workload and keeps the order. Idle servers may go below zero.
  TAILQ_INLINE void insert(const Reals& work, const Reals& elapsed) {
    Reals carried = work;
    for (std::size_t i = 0, count = count_; i < count; ++i) {
      const Reals next = work_[i + 1];
      work_[i] = min(next, carried) - elapsed;
      carried = max(next, work);
    }
  }

  Reals work_[kMostLaneServers + 1];
  Sampler service_;
  double twist_, log_mgf_, tie_;
  std::size_t count_;
};

// Any servers, one queue at a time. A job costs O(log c).
class TreeServers {
 public:
  using Real = double;
  static constexpr bool kKnowsAges = true;

  TreeServers(const Model& model, Random& random, bool keep_ages)
      : model_(model),
        random_(random),
        free_at_(model.servers()),
        last_service_(model.servers()),
        keep_ages_(keep_ages) {
    services_.reserve(model.services.size());
    for (const Source& source : model.services) services_.emplace_back(*source.law, random);
  }

  std::size_t state_size() const { return count() * (keep_ages_ ? 2 : 1); }
  double wait() const { return max(free_at_.soonest() - now_, 0.0); }
  unsigned law_of(unsigned server) const { return model_.service_of[server]; }
  double work(std::size_t server) const { return max(free_at_[server] - now_, 0.0); }
  double last_service(std::size_t server) const { return last_service_[server]; }

  bool exactly_one_idle() const {
    return wait() <= model_.tie && !free_at_.two_free_by(now_ + model_.tie);
  }

  bool empty() const { return all_free_at_ <= now_ + model_.tie; }

  double busy_after(double time) const {
    std::size_t busy = 0;
    for (std::size_t i = 0; i < count(); ++i) busy += free_at_[i] > now_ + time + model_.tie;
    return static_cast<double>(busy);
  }

  // The server that a job arriving now will get.
  TAILQ_INLINE unsigned choose() {
    if (services_.size() == 1) return free_at_.soonest_server();
    const double start = max(free_at_.soonest(), now_) + model_.tie;
    if (!model_.random_assignment || !free_at_.two_free_by(start)) {
      return free_at_.first_free_by(start);
    }
    for (;;) {
      const auto server = random_.below(count());
      if (free_at_[server] <= start) return server;
    }
  }

  TAILQ_INLINE Admitted<double> admit(unsigned server, double elapsed) {
    const unsigned law = law_of(server);
    const double service = last_service_[server] = services_[law].next();
    const double free_at = max(free_at_[server], now_) + service;
    free_at_.set(server, free_at);
    all_free_at_ = max(all_free_at_, free_at);
    advance(elapsed);
    const Source& source = model_.services[law];
    return {service, source.log_mgf - source.twist * service, law};
  }

  TAILQ_INLINE double admit_where(bool present, double elapsed) {
    if (present) return admit(choose(), elapsed).log_ratio;
    advance(elapsed);
    return 0;
  }

  // The clock is set back now and then: on a large one, short times would lose their digits.
  TAILQ_INLINE void advance(double elapsed) {
    now_ += elapsed;
    if (now_ < 1024 * model_.time_scale) return;
    free_at_.assign([&](std::size_t server) { return work(server); });
    all_free_at_ -= now_;
    now_ = 0;
  }

  // The workloads, then, if ages are kept, the length of each server's last job.
  void save(int, double* state) const {
    for (std::size_t i = 0; i < count(); ++i) state[i] = work(i);
    if (keep_ages_) std::copy(last_service_.begin(), last_service_.end(), state + count());
  }
  void load(int, const double* state) {
    now_ = 0;
    free_at_.assign([&](std::size_t server) { return state[server]; });
    if (keep_ages_) std::copy_n(state + count(), count(), last_service_.begin());
  }

 private:
  std::size_t count() const { return free_at_.size(); }

  const Model& model_;
  Random& random_;
  std::vector<Sampler> services_;
  Tournament<double> free_at_;
  std::vector<double> last_service_;
  bool keep_ages_;
  double now_ = 0, all_free_at_ = 0;
};

inline bool fits_lanes(const Model& model) {
  return model.services.size() == 1 && model.servers() <= kMostLaneServers;
}

}  // namespace tailq::TAILQ_ISA
