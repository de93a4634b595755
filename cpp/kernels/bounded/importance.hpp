// The recursion h(y) = exp(-price) E h(y - S), with h = 1 below 0, for eight prices at once.
#pragma once

#include "kernels/bounded/bounded_plan.hpp"
#include "simd/math.hpp"

namespace tailq::TAILQ_ISA {

// log h is straight between the points of the grid, so the jobs that end within the last cell make
// a step implicit: it solves log(known * exp(drop) + sum(chance * exp(share * drop))) = price,
// which is convex in the drop, by Newton's method from the last step's slope.
inline std::vector<double> solve_importance(const ImportanceProblem& problem) {
  constexpr int kNewtonSteps = 3;
  const std::vector<double>&grid = problem.grid, &sizes = problem.means;
  const std::size_t columns = problem.prices.size() / grid.size(), bands = sizes.size();
  std::vector<double> values(problem.prices.size());
  for (std::size_t first = 0; first < columns; first += kLanes) {
    const auto at = [&](const std::vector<double>& table, std::size_t row) {
      return Reals::load(&table[row * columns + first]);
    };
    (0.0 - at(problem.prices, 0)).store(&values[first]);
    Reals slope = 0.0;
    for (std::size_t j = 1; j < grid.size(); ++j) {
      const double y = grid[j], width = y - grid[j - 1];
      const Reals before = at(values, j - 1), price = at(problem.prices, j);
      const std::size_t implicit =
          std::lower_bound(sizes.begin(), sizes.end(), width) - sizes.begin();
      Reals known = 1e-300;
      for (std::size_t band = implicit, cell = j - 1; band < bands; ++band) {
        const Reals unit = at(problem.log_chances, band) - before - price;
        const double low = problem.lows[band], high = problem.highs[band];
        const double past = low > y ? 1 : high > y ? (high - y) / (high - low) : 0;
        if (past > 0) known += past * exp(min(unit, 600.0));
        if (past == 1) continue;
        const auto add = [&](double part, double left) {
          left = min(left, grid[j - 1]);
          while (grid[cell] > left) --cell;
          const double share = (left - grid[cell]) / (grid[cell + 1] - grid[cell]);
          const Reals rise = at(values, std::min(cell + 1, j - 1)) - at(values, cell);
          known += part * exp(min(unit + at(values, cell) + share * rise, 600.0));
        };
        if (const double cut = y - problem.jump; problem.jump > 0 && low < cut && cut < high) {
          const double early = (cut - low) / (high - low);
          add(early, y - (low + cut) / 2);
          add(1 - early - past, y - (cut + min(high, y)) / 2);
        } else {
          add(1 - past, max(y - sizes[band], 0.0));
        }
      }
      const Reals most = 0.0 - log(known);  // there the known part alone meets the price
      Reals drop = implicit > 0 ? min(slope * width, most) : most;
      for (int step = 0; implicit > 0 && step < kNewtonSteps; ++step) {
        Reals total = exp(drop - most) + 1e-300, rise = total;
        for (std::size_t band = 0; band < implicit; ++band) {
          const double share = sizes[band] / width;
          const Reals term = exp(min(at(problem.log_chances, band) - price + share * drop, 600.0));
          total += term;
          rise += share * term;
        }
        drop = min(drop - log(total) * total / rise, most);
      }
      (before - drop).store(&values[j * columns + first]);
      slope = max(drop, 0.0) / width;
    }
  }
  return values;
}

}  // namespace tailq::TAILQ_ISA
