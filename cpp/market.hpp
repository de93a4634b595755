// The prices of a spell's conditions, for priced paths. docs/methods.md derives them.
//
// With g the share of a row's arrivals that stays, and Z the mean of exp(prices . gains) there, an
// arrival is worth Y = 1 + g (Z - 1). For Poisson arrivals Chernoff's bound on the spell is exp of
//
//   sum over arrivals of (Y - 1)  -  prices . targets.
//
// That is convex in the prices, and Newton's method makes it least. A plan needs thousands of these
// solves, each too small for NumPy to be of use.
#pragma once

#include <optional>
#include <vector>

#include "record.hpp"

namespace tailq {

// An entry is a row and a band of sizes.
struct Conditions {
  std::vector<double> targets, is_exact;  // a sum that need not be exact must reach its target
  std::vector<double> scales;             // how much a unit of each price changes a usual job
  std::vector<double> rows, log_chances;  // by entry; the rows ascend
  std::vector<double> gains;              // by entry and condition
  TAILQ_FIELDS(targets, is_exact, scales, rows, log_chances, gains)

  void check() const;
};

// How E[Y^arrivals] grows with each usual arrival, in place of Poisson's Y - 1. At each knot of
// log Y it has a height and a slope, and from there the slope goes as Y^dispersion.
struct GrowthCurve {
  std::vector<double> knots, heights, slopes, dispersions;
  TAILQ_FIELDS(knots, heights, slopes, dispersions)

  void check() const;
};

// By row: the arrivals, and at several points the share that stays. Poisson ones need no curve.
struct Flows {
  std::vector<double> arrivals, stays;
  std::optional<GrowthCurve> curve;
  TAILQ_FIELDS(arrivals, stays, curve)

  void check() const;
};

// Each row's part in the exponent, and its two derivatives in Z.
struct Growth {
  std::vector<double> parts, slopes, bends;
};

// The `worths` repeat, if there are more rows.
Growth growth_of(const Flows& flows, const std::vector<double>& worths);

struct Priced {
  double exponent;
  std::vector<double> prices, terms, worths;  // the terms of Z by entry, and Z by row
  std::vector<double> answers;  // how each row's log Z answers one more twisted job in another
};

class Market {
 public:
  explicit Market(Conditions conditions);

  // From a guess.
  Priced settled(const Flows& flows, const std::vector<double>& prices) const;

 private:
  struct Entry {
    std::size_t row, first, end;  // the gains outside that range are 0
  };
  struct Slopes {
    std::vector<double> gradient, hessian, rises;  // the last are those of Z, by row
  };

  double ridge(std::size_t condition) const;
  double gain(std::size_t entry, const std::vector<double>& prices) const;
  Priced at(const Flows& flows, std::vector<double> prices) const;
  Slopes slopes_at(const Flows& flows, const Priced& priced) const;
  double safe_share(const std::vector<double>& step, const Priced& priced) const;

  Conditions conditions_;
  std::size_t size_, rows_;
  std::vector<Entry> entries_;
};

}  // namespace tailq
