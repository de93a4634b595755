// Siegmund's (1976) estimator for one server. The steady-state wait is the maximum of a random
// walk, so its tail is the likelihood ratio of a twisted walk at first passage. No warm-up is
// needed.
#pragma once

#include "plan.hpp"
#include "simd/sampler.hpp"

namespace tailq {

struct PassagePlan {
  Model twisted;
  Question question;
  std::int64_t paths;
  TAILQ_FIELDS(twisted, question, paths)

  void check() const {
    require(question.thresholds.size() > 0 && paths > 0, "nothing to simulate");
  }
};

}  // namespace tailq

namespace tailq::TAILQ_ISA {

// Means: one for each threshold, scaled. The two twists must be opposite, and the drift upward.
inline BlockSums simulate_first_passage(const PassagePlan& plan, const Block& block) {
  const Source &arrival = plan.twisted.arrivals.stays[0], &service = plan.twisted.service_at(0);
  const Grid& thresholds = plan.question.thresholds;
  const double log_mgf = arrival.log_mgf + service.log_mgf;
  Random random(block);
  Sampler gaps(*arrival.law, random), services(*service.law, random);
  BlockSums sums;
  sums.means.resize(thresholds.size());

  for (std::int64_t path = 0; path < plan.paths; ++path) {
    double position = 0;
    std::int64_t steps = 0;
    for (std::size_t next = 0; next < thresholds.size(); ++next) {
      for (const double level = thresholds[next]; !(position > level); ++steps) {
        position += services.next() - gaps.next();
      }
      sums.means[next] += exp(static_cast<double>(steps) * log_mgf - service.twist * position -
                              plan.question.log_scales[next]);
    }
    sums.jobs += steps;
  }
  for (double& mean : sums.means) mean /= static_cast<double>(plan.paths);
  return sums;
}

}  // namespace tailq::TAILQ_ISA

TAILQ_ESTIMATOR(first_passage, PassagePlan)
