// The wait behind a nearly full room, drawn afresh from the ages of the jobs in service.
//
// It is long if few of those jobs end soon. Their remaining times are independent given their ages,
// so each can be redrawn with its odds of ending within the horizon cut by one factor.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "kernels/bounded/bounded_plan.hpp"
#include "simd/math.hpp"
#include "simd/random.hpp"

namespace tailq::TAILQ_ISA {

class DrainingRoom {
 public:
  struct Wait {
    double time, log_weight;  // a time of 0 if it is within the horizon
  };

  DrainingRoom(const Drain& drain, const Quantiles& sizes, double tie, Random& random)
      : drain_(drain), sizes_(sizes), tie_(tie), random_(random) {}

  void clear() { jobs_.clear(); }
  // The age of an old job is not known, so it keeps its end.
  void add(double start, double end, bool is_old) { jobs_.push_back({start, end, is_old}); }

  // Of a job that finds `ahead` others waiting and all servers busy.
  Wait draw(double now, double ahead) {
    // Each empty place makes a long wait less likely, so few such moments are followed up.
    log_weight_ = drain_.decay * (drain_.most_ahead - ahead);
    if (random_.exponential() < log_weight_) return {0, 0};
    double starts = look_at_servers(now);
    const double odds = odds_factor(ahead);
    for (Job& job : serving_) {
      while (starts <= ahead && ends_soon(job, odds)) {
        const double end = job.start + sizes_.size_at(job.tail - uniform() * (job.tail - job.held));
        job = {end, 1, sizes_.tail(drain_.horizon - end)};
        ++starts;
      }
      if (starts > ahead) return {0, 0};
    }
    return {time_of_start(ahead - starts), log_weight_};
  }

 private:
  struct Span {
    double start, end;
    bool is_old;
  };
  // Times count from now. The job has lasted with the chance `tail`, and outlasts the horizon with
  // the chance `held`.
  struct Job {
    double start, tail, held;
  };

  double uniform() { return random_.uniform(); }

  // Returns the number of old jobs that end within the horizon.
  double look_at_servers(double now) {
    serving_.clear();
    free_at_.clear();
    double starts = 0;
    for (const auto& [start, end, is_old] : jobs_) {
      if (start > now + tie_ || end <= now + tie_) continue;
      const double tail = is_old ? 0 : sizes_.tail(now + tie_ - start);
      if (tail > 0) {
        serving_.push_back({start - now, tail, sizes_.tail(now + drain_.horizon - start)});
      } else if (end - now > drain_.horizon) {
        free_at_.push_back(end - now);
      } else {
        serving_.push_back({end - now, 1, sizes_.tail(now + drain_.horizon - end)});
        ++starts;
      }
    }
    return starts;
  }

  // It makes about as many jobs end as there are ahead.
  double odds_factor(double ahead) const {
    double holding = 0;
    for (const Job& job : serving_) holding += job.held / job.tail;
    const double ending = static_cast<double>(serving_.size()) - holding;
    const double wanted = max(ahead, 0.5);
    return ending > wanted ? wanted / ending * max(holding, 1e-9) / (holding + ending - wanted) : 1;
  }

  bool ends_soon(const Job& job, double odds) {
    const double holds = job.held / job.tail, total = holds + (1 - holds) * odds;
    const bool ends = uniform() * total >= holds;
    log_weight_ += log(ends ? total / odds : total);
    return ends;
  }

  // Past the horizon, with that many jobs still ahead.
  double time_of_start(double ahead) {
    for (const Job& job : serving_) {
      free_at_.push_back(job.start + sizes_.size_at(job.held * (1 - uniform())));
    }
    std::make_heap(free_at_.begin(), free_at_.end(), std::greater<double>{});
    for (; ahead > 0; --ahead) {
      std::pop_heap(free_at_.begin(), free_at_.end(), std::greater<double>{});
      free_at_.back() += sizes_.size_at(1 - uniform());
      std::push_heap(free_at_.begin(), free_at_.end(), std::greater<double>{});
    }
    return free_at_[0];
  }

  const Drain& drain_;
  const Quantiles& sizes_;
  const double tie_;
  Random& random_;
  std::vector<Span> jobs_;
  std::vector<Job> serving_;
  std::vector<double> free_at_;
  double log_weight_ = 0;
};

}  // namespace tailq::TAILQ_ISA
