// Draws a job's patience under one twist of a mixture.
#pragma once

#include "kernels/mixture/draws.hpp"
#include "kernels/priced/priced_plan.hpp"

namespace tailq::TAILQ_ISA {

// For a job that arrives at `now`, in the slice `arrives`, and is offered a start in `starts`. It
// would stay with the chance `stays`. Returns the tail of the patience law at its patience.
TAILQ_INLINE double draw_patience_tail(const StayTables& tables, double now, std::size_t arrives,
                                       std::size_t starts, double stays, TwistedDraws& draws,
                                       Random& random) {
  const std::size_t twists = tables.moments.size(), own = draws.twist();
  const double* worths = &tables.worths[starts * twists];
  const double* least = &tables.least_shares[arrives * twists];
  const double share = max(stays, least[own]);
  const double worth = now < tables.moments[own] ? worths[own] : 1;
  const bool is_long = random.uniform() * (1 - share + share * worth) < share * worth;
  const double place = 1 - random.uniform();
  const double tail = is_long ? share * place : share + (1 - share) * place;
  draws.add_each([&](std::size_t first) {
    const Reals shares = max(Reals::load(least + first), stays);
    const Reals factors =
        select(Reals::load(&tables.moments[first]) > now, Reals::load(worths + first), 1.0);
    return log(select(Reals(tail) <= shares, factors, 1.0) / (1.0 - shares + shares * factors));
  });
  return tail;
}

}  // namespace tailq::TAILQ_ISA
