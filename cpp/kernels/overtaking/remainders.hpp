// Draws anew what is left of the jobs in service, given their ages. That leaves the law of a path
// as it is, and lets a twist aim at the very times at which they end.
#pragma once

#include "kernels/mixture/draws.hpp"
#include "kernels/overtaking/overtaking_plan.hpp"
#include "queue/ranked_line.hpp"

namespace tailq::TAILQ_ISA {

class Remainders {
 public:
  Remainders(const Redraw& redraw, Random& random)
      : redraw_(redraw),
        random_(random),
        cells_(redraw.cell_ends.size() + 1),
        twists_(redraw.worths.size() / cells_),
        log_worths_(redraw.worths.size()),
        means_(twists_) {
    for (std::size_t i = 0; i < log_worths_.size(); ++i)
      log_worths_[i] = std::log(redraw.worths[i]);
  }

  // Once for each path. The ratios of all its endings share a factor, which goes to `draws`.
  void prepare(const RankedLine& line, TwistedDraws& draws) {
    jobs_.clear();
    tails_.clear();
    sums_.clear();
    line.for_each_in_service([&](unsigned server, unsigned job_class, double age) {
      const Quantiles& law = *redraw_.sizes[job_class];
      const double lasting = law.tail(age);
      if (!(lasting > 0)) return;
      jobs_.push_back({server, age, &law});
      std::fill(means_.begin(), means_.end(), 0.0);
      tails_.push_back(lasting);
      for (std::size_t cell = 0; cell < cells_; ++cell) {
        const double after = cell + 1 < cells_ ? law.tail(age + redraw_.cell_ends[cell]) : 0;
        const double chance = (tails_.back() - after) / lasting;
        for (std::size_t k = 0; k < twists_; ++k) {
          means_[k] += chance * redraw_.worths[cell * twists_ + k];
        }
        tails_.push_back(after);
        sums_.push_back(means_[draws.twist()]);
      }
      draws.add_each([&](std::size_t first) { return 0.0 - log(Reals::load(&means_[first])); });
    });
  }

  void redraw(RankedLine& line, TwistedDraws& draws) {
    counts_.assign(cells_, 0.0);
    for (std::size_t i = 0; i < jobs_.size(); ++i) {
      const double *sums = &sums_[i * cells_], *tails = &tails_[i * (cells_ + 1)];
      const double place = random_.uniform() * sums[cells_ - 1];
      const auto cell = std::upper_bound(sums, sums + cells_ - 1, place) - sums;
      const double tail = tails[cell] - random_.uniform() * (tails[cell] - tails[cell + 1]);
      ++counts_[cell];
      line.set_remainder(jobs_[i].server, max(jobs_[i].law->size_at(tail) - jobs_[i].age, 0.0));
    }
    for (std::size_t cell = 0; cell < cells_; ++cell) {
      if (counts_[cell] > 0) draws.add(&log_worths_[cell * twists_], counts_[cell]);
    }
  }

 private:
  struct Serving {
    unsigned server;
    double age;
    const Quantiles* law;
  };

  const Redraw& redraw_;
  Random& random_;
  const std::size_t cells_, twists_;
  std::vector<float> log_worths_;
  std::vector<double> means_, counts_;
  std::vector<Serving> jobs_;
  std::vector<double> tails_,
      sums_;  // by job and cell: its own tail, and its twisted chances so far
};

}  // namespace tailq::TAILQ_ISA
