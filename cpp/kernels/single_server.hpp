// Plain simulation of one server under any line. Whole busy periods need no warm-up.
#pragma once

#include "kernels/draws.hpp"
#include "kernels/lines.hpp"
#include "kernels/tally.hpp"

namespace tailq::TAILQ_ISA {

// Lets `gap` pass, or less if the line empties. Calls lasts(duration) before each stretch and
// leave(job) at each departure.
template <class AnyLine, class Lasts, class Leave>
void serve_gap(AnyLine& line, double gap, double tie, Random& random, Lasts lasts, Leave leave) {
  while (line.size() > 0) {
    const double until_event = max(line.until_event(), 0.0), duration = min(until_event, gap);
    lasts(duration);
    line.serve(duration);
    if (until_event > gap + tie) return;
    gap -= duration;
    line.act(leave, random);
  }
}

// Means, each over the plan's jobs, though a block runs on to the end of a busy period: one for
// each threshold, then the jobs, those that waited, their waits and sojourn times, and the busy
// periods. A wait is the sojourn time less the service time. The block's weight comes last.
template <class AnyLine>
BlockSums simulate_discipline(AnyLine line, const DisciplinePlan& plan, const Block& block) {
  const Question& question = plan.question;
  const bool lengths = question.quantity == Quantity::waiting_jobs;
  const double tie = plan.model.tie;
  Random random(block);
  Sampler gaps(*plan.model.arrivals.stays[0].law, random);
  Sampler services(*plan.model.service_at(0).law, random);
  Tally<double> tally(lengths ? question.system_thresholds : question.thresholds);
  double now = 0, waited = 0, waits = 0, sojourns = 0, busy_periods = 0;
  const auto lasts = [&](double duration) {
    now += duration;
    if (question.over_time) tally.add(static_cast<double>(line.size()), duration);
  };
  const auto leave = [&](const LineJob& job) {
    const double sojourn = now - job.arrived, wait = sojourn - job.size;
    if (!lengths) tally.add(question.quantity == Quantity::wait ? wait : sojourn, 1);
    waited += wait > tie;
    waits += wait > tie ? wait : 0;
    sojourns += sojourn;
  };

  BlockSums sums;
  for (; sums.jobs < plan.jobs || line.size() > 0; ++sums.jobs) {
    if (line.size() == 0) {
      now = 0;
      ++busy_periods;
    }
    if (lengths && !question.over_time) tally.add(static_cast<double>(line.size()), 1);
    const double size = services.next();
    line.add({size, size, now, false});
    serve_gap(line, gaps.next(), tie, random, lasts, leave);
  }
  const double share = 1 / static_cast<double>(plan.jobs);
  tally.append_tails(share, sums.means);
  for (const double sum : {static_cast<double>(sums.jobs), waited, waits, sojourns, busy_periods}) {
    sums.means.push_back(sum * share);
  }
  sums.means.push_back(exp(random.log_weight));
  return sums;
}

}  // namespace tailq::TAILQ_ISA
