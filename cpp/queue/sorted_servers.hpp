// The recursion of Kiefer and Wolfowitz (1955) on lanes: with the workloads W in order,
// W' = sort(W + service * e1 - gap), cut off at 0.
#pragma once

#include "queue/draws.hpp"

namespace tailq::TAILQ_ISA {

// Identical servers, in one queue or eight at once. A job costs O(c), but with no branch and a tiny
// constant.
template <class Number>
class SortedServers {
 public:
  using Real = Number;
  using Flag = FlagOf<Real>;
  static constexpr bool kKnowsAges = false;

  SortedServers(const Model& model, Random& random, bool /*keeps_ages*/)
      : service_(*model.service_at(0).law, random),
        twist_(model.service_at(0).twist),
        log_mgf_(model.service_at(0).log_mgf),
        mean_log_ratio_(model.service_at(0).mean_log_ratio),
        tie_(model.tie),
        count_(model.servers()) {
    for (std::size_t i = 0; i < count_; ++i) work_[i] = 0.0;
    work_[count_] = HUGE_VAL;
  }

  std::size_t state_size() const { return count_; }
  TAILQ_INLINE Real wait() const { return max(work_[0], 0.0); }
  TAILQ_INLINE Real work(std::size_t rank) const { return max(work_[rank], 0.0); }
  TAILQ_INLINE Flag begins_afresh() const { return work_[0] <= tie_; }
  TAILQ_INLINE Flag starts_cycle() const { return work_[0] <= tie_ && work_[1] > tie_; }
  Flag empty() const { return work_[count_ - 1] <= tie_; }
  unsigned choose() { return 0; }
  unsigned law_of(unsigned) const { return 0; }

  // Gives a job to `server`, from choose(), then lets `elapsed` pass.
  TAILQ_INLINE Admitted<Real> admit(unsigned /*server*/, const Real& elapsed) {
    const Real service = service_.template next<Real>();
    insert(work_, count_, wait() + service, elapsed);
    elapsed_ = elapsed;
    return {service, log_mgf_ - twist_ * service, mean_log_ratio_};
  }

  // Where `frees`, lets a server that has fallen free start again.
  TAILQ_INLINE Started<Real> start_where(const Flag& frees, const Real& elapsed) {
    const Real service = select(frees, service_.template next<Real>(), 0.0);
    insert(work_, count_, wait() + service, elapsed);
    elapsed_ = elapsed;
    return {select(frees, 1.0, 0.0), select(frees, log_mgf_ - twist_ * service, 0.0),
            select(frees, mean_log_ratio_, 0.0)};
  }

  // As for FifoLine, but they must be taken after every step.
  void track_idle_times() {}
  TAILQ_INLINE bool has_idled() const { return any(work_[0] < 0.0); }
  template <class Visit>
  TAILQ_INLINE void take_idle_times(Visit visit) const {
    Real time = 0.0;
    for (std::size_t i = 0; i < count_; ++i) time += min(max(0.0 - work_[i], 0.0), elapsed_);
    visit(0, time);
  }

  // Admits `steps` jobs in each lane, and returns how many waited longer than `threshold`.
  double count_waits(std::int64_t steps, Sampler& gaps, double threshold) {
    switch (count_) {
      case 1:
        return count_waits_in_registers<1>(steps, gaps, threshold);
      case 2:
        return count_waits_in_registers<2>(steps, gaps, threshold);
      case 3:
        return count_waits_in_registers<3>(steps, gaps, threshold);
      case 4:
        return count_waits_in_registers<4>(steps, gaps, threshold);
      default:
        return count_waits_on(work_, count_, steps, gaps, threshold);
    }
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
  static TAILQ_INLINE void insert(Real* sorted, std::size_t count, const Real& work,
                                  const Real& elapsed) {
    Real carried = work;
    for (std::size_t i = 0; i + 1 < count; ++i) {
      const Real next = sorted[i + 1];
      sorted[i] = min(next, carried) - elapsed;
      carried = max(next, work);
    }
    sorted[count - 1] = carried - elapsed;
  }

  TAILQ_INLINE double count_waits_on(Real* sorted, std::size_t count, std::int64_t steps,
                                     Sampler& gaps, double threshold) {
    Real exceeded = 0.0;
    while (steps > 0) {
      const int run = std::min<std::int64_t>({steps, gaps.ready(), service_.ready()});
      const double *gap = gaps.take(run), *service = service_.take(run);
      for (int i = 0; i < run * kLanes; i += kLanes) {
        exceeded += select(sorted[0] > threshold, 1.0, 0.0);
        insert(sorted, count, max(sorted[0], 0.0) + Real::load(service + i), Real::load(gap + i));
      }
      steps -= run;
    }
    return sum_of_lanes(exceeded);
  }

  template <std::size_t kCount>
  double count_waits_in_registers(std::int64_t steps, Sampler& gaps, double threshold) {
    Real sorted[kCount];
    for (std::size_t i = 0; i < kCount; ++i) sorted[i] = work_[i];
    const double exceeded = count_waits_on(sorted, kCount, steps, gaps, threshold);
    for (std::size_t i = 0; i < kCount; ++i) work_[i] = sorted[i];
    return exceeded;
  }

  Real work_[kMostLaneServers + 1];
  Real elapsed_ = 0.0;  // in the last step
  Sampler service_;
  double twist_, log_mgf_, mean_log_ratio_, tie_;
  std::size_t count_;
};

}  // namespace tailq::TAILQ_ISA
