// Everyday means from a plain run.
#pragma once

#include "kernels/plain_queue.hpp"

namespace tailq::TAILQ_ISA {

// Means, each over jobs: whether it waits, its wait, its sojourn time, whether it starts a c-cycle,
// whether it starts the first one since the system was empty, the service that it starts, and
// whether it is admitted. The block's weight comes last.
template <class Servers>
BlockSums simulate_summary(const PlainPlan& plan, const Block& block) {
  using Real = typename Servers::Real;
  using Job = typename PlainQueue<Servers>::Job;
  Random random(block);
  PlainQueue<Servers> queue(plan, random, false);
  Real waiting = 0.0, waits = 0.0, sojourns = 0.0, starts = 0.0, regenerations = 0.0;
  Real admitted = 0.0, emptied = 0.0, work = 0.0;
  bool joins = false;  // a batch that has its service already

  const auto count_cycles = [&] {
    if constexpr (kLanesOf<Real> == 1) joins = queue.servers.joins();
    emptied = select(queue.servers.empty(), 1.0, emptied);
    const Real start = select(queue.servers.starts_cycle(), 1.0, 0.0);
    starts += start;
    regenerations += start * emptied;
    emptied -= start * emptied;
  };
  queue.warm_up(count_cycles, [](const Job&) {});
  starts = regenerations = 0.0;
  queue.run(count_cycles, [&](const Job& job) {
    waiting += select(job.wait > plan.model.tie, 1.0, 0.0);
    waits += max(job.wait, 0.0);
    sojourns += max(job.wait + job.service, 0.0);
    if (!joins) work += job.service;
    admitted += select(job.wait < 0.0, 0.0, 1.0);
  });

  BlockSums sums;
  for (const Real& sum : {waiting, waits, sojourns, starts, regenerations, work, admitted}) {
    sums.means.push_back(sum_of_lanes(sum) / queue.observed_jobs());
  }
  sums.means.push_back(exp(random.log_weight));
  sums.jobs = queue.simulated_jobs();
  return sums;
}

}  // namespace tailq::TAILQ_ISA
