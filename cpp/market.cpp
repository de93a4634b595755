#include "market.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "hessian.hpp"

namespace tailq {
namespace {

using Vector = std::vector<double>;
using Indices = std::vector<std::size_t>;

constexpr double kLargestLog = 250, kSteepest = 1e108;  // their squares must not overflow
constexpr int kMostSteps = 40, kMostCuts = 12;
constexpr double kSettled = 0.008;  // what a further step may gain, in logs
constexpr double kRidge = 2e-5;     // an impossible condition would have no price
// In one step, in logs: how far a term may leap past its row's Z, and a usual job change.
constexpr double kMostLeap = 4, kMostChange = 40;

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// Of the `free` rows and columns of a square matrix, by elimination with partial pivoting. `sides`
// has a row for each of those, and becomes the solution.
void solve(const Vector& matrix, std::size_t size, const Indices& free, Vector& sides) {
  const std::size_t n = free.size(), columns = n ? sides.size() / n : 0;
  Vector a;
  a.reserve(n * n);
  for (const std::size_t i : free)
    for (const std::size_t j : free) a.push_back(matrix[i * size + j]);
  const auto take_off = [&](std::size_t to, std::size_t from, double factor) {
    for (std::size_t k = 0; k < columns; ++k)
      sides[to * columns + k] -= factor * sides[from * columns + k];
  };
  for (std::size_t j = 0; j < n; ++j) {
    std::size_t pivot = j;
    for (std::size_t i = j + 1; i < n; ++i)
      if (std::abs(a[i * n + j]) > std::abs(a[pivot * n + j])) pivot = i;
    for (std::size_t k = 0; k < n; ++k) std::swap(a[j * n + k], a[pivot * n + k]);
    for (std::size_t k = 0; k < columns; ++k)
      std::swap(sides[j * columns + k], sides[pivot * columns + k]);
    if (a[j * n + j] == 0) a[j * n + j] = HUGE_VAL;  // singular: that unknown stays 0
    for (std::size_t i = j + 1; i < n; ++i) {
      const double factor = a[i * n + j] / a[j * n + j];
      for (std::size_t k = j + 1; k < n; ++k) a[i * n + k] -= factor * a[j * n + k];
      take_off(i, j, factor);
    }
  }
  for (std::size_t j = n; j-- > 0;) {
    for (std::size_t k = 0; k < columns; ++k) sides[j * columns + k] /= a[j * n + j];
    for (std::size_t i = 0; i < j; ++i) take_off(i, j, a[i * n + j]);
  }
}

// Newton's step. A part that meets its bound stays there, and is left out of `free`.
Vector bounded_step(const Vector& hessian, const Vector& gradient, const Vector& lowest,
                    Indices& free) {
  const std::size_t size = gradient.size();
  free.clear();
  for (std::size_t i = 0; i < size; ++i)
    if (lowest[i] < -1e-12 || gradient[i] < 0) free.push_back(i);
  for (Vector step(size), change;; change.clear()) {
    for (const std::size_t i : free)
      change.push_back(
          -std::inner_product(step.begin(), step.end(), &hessian[i * size], gradient[i]));
    solve(hessian, size, free, change);
    double share = 1;
    std::size_t first = free.size();
    for (std::size_t k = 0; k < free.size(); ++k) {
      const double room = lowest[free[k]] - step[free[k]];
      if (!(change[k] < room)) continue;
      const double own = room / std::min(change[k], -1e-300);
      if (first == free.size() || own < share) share = own, first = k;
    }
    for (std::size_t k = 0; k < free.size(); ++k) step[free[k]] += std::max(share, 0.0) * change[k];
    if (first == free.size()) return step;
    free.erase(free.begin() + first);
  }
}

}  // namespace

void Conditions::check() const {
  const std::size_t size = targets.size();
  require(size > 0 && is_exact.size() == size && scales.size() == size, "bad conditions");
  require(!rows.empty() && log_chances.size() == rows.size() && gains.size() == rows.size() * size,
          "a gain for each entry and condition");
  require(std::is_sorted(rows.begin(), rows.end()) && rows.front() >= 0 && rows.back() < 1e6,
          "bad rows");
}

void GrowthCurve::check() const {
  const std::size_t size = knots.size();
  require(size && heights.size() == size && slopes.size() == size && dispersions.size() == size,
          "a height, a slope and a dispersion for each knot");
}

void Flows::check() const {
  require(!arrivals.empty() && !stays.empty() && stays.size() % arrivals.size() == 0,
          "as many points for each row");
}

Growth growth_of(const Flows& flows, const Vector& worths) {
  require(!worths.empty(), "a row needs a worth");
  const std::size_t rows = flows.arrivals.size(), points = flows.stays.size() / rows;
  Growth growth{Vector(rows), Vector(rows), Vector(rows)};
  for (std::size_t row = 0; row < rows; ++row) {
    const double worth = worths[row % worths.size()], jobs = flows.arrivals[row] / points;
    for (std::size_t point = 0; point < points; ++point) {
      const double stays = flows.stays[row * points + point], value = 1 - stays + stays * worth;
      if (!flows.curve) {
        growth.parts[row] += jobs * stays * (worth - 1);
        growth.slopes[row] += jobs * stays;
        continue;
      }
      const auto& [knots, heights, slopes, dispersions] = *flows.curve;
      const double log_value = std::log(value), odds = stays / value;
      const auto k = static_cast<std::size_t>(
          std::upper_bound(knots.begin() + 1, knots.end(), log_value) - knots.begin() - 1);
      const double d = dispersions[k];
      const double slope = std::min(slopes[k] * std::exp(d * (log_value - knots[k])), kSteepest);
      growth.parts[row] += jobs * (heights[k] + (slope - slopes[k]) / d);
      growth.slopes[row] += jobs * slope * odds;
      growth.bends[row] += jobs * (d - 1) * slope * odds * odds;
    }
  }
  return growth;
}

Market::Market(Conditions conditions)
    : conditions_(std::move(conditions)),
      size_(conditions_.targets.size()),
      rows_(static_cast<std::size_t>(conditions_.rows.back()) + 1) {
  const double* gains = conditions_.gains.data();
  for (const double row : conditions_.rows) {
    Entry entry{static_cast<std::size_t>(row), 0, size_};
    while (entry.first < entry.end && gains[entry.first] == 0) ++entry.first;
    while (entry.first < entry.end && gains[entry.end - 1] == 0) --entry.end;
    entries_.push_back(entry);
    gains += size_;
  }
}

double Market::ridge(std::size_t condition) const {
  return kRidge * conditions_.scales[condition] * conditions_.scales[condition];
}

double Market::gain(std::size_t entry, const Vector& prices) const {
  const double* gains = &conditions_.gains[entry * size_];
  const auto [row, first, end] = entries_[entry];
  return std::inner_product(gains + first, gains + end, prices.begin() + first, 0.0);
}

Priced Market::at(const Flows& flows, Vector prices) const {
  Priced priced{0, std::move(prices), Vector(entries_.size()), Vector(rows_, 1e-100), {}};
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    const double log_term = conditions_.log_chances[i] + gain(i, priced.prices);
    priced.worths[entries_[i].row] += priced.terms[i] = std::exp(std::min(log_term, kLargestLog));
  }
  for (const double part : growth_of(flows, priced.worths).parts) priced.exponent += part;
  for (std::size_t j = 0; j < size_; ++j) {
    const double price = priced.prices[j];
    priced.exponent -= price * (conditions_.targets[j] - ridge(j) * price / 2);
  }
  return priced;
}

Market::Slopes Market::slopes_at(const Flows& flows, const Priced& priced) const {
  const Growth growth = growth_of(flows, priced.worths);
  Vector gradient(size_), hessian(size_ * size_), rises(rows_ * size_);
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    const auto [row, first, end] = entries_[i];
    const double *gains = &conditions_.gains[i * size_], term = priced.terms[i];
    for (std::size_t j = first; j < end; ++j) rises[row * size_ + j] += term * gains[j];
    add_square(hessian, size_, gains, first, end, term * growth.slopes[row]);
  }
  for (std::size_t row = 0; row < rows_; ++row) {
    const double* rise = &rises[row * size_];
    for (std::size_t j = 0; j < size_; ++j) gradient[j] += growth.slopes[row] * rise[j];
    add_square(hessian, size_, rise, 0, size_, growth.bends[row]);
  }
  for (std::size_t j = 0; j < size_; ++j) {
    gradient[j] += ridge(j) * priced.prices[j] - conditions_.targets[j];
    hessian[j * size_ + j] += ridge(j) + 1e-10 * hessian[j * size_ + j];
  }
  mirror(hessian, size_);
  return {std::move(gradient), std::move(hessian), std::move(rises)};
}

double Market::safe_share(const Vector& step, const Priced& priced) const {
  double excess = 1;
  for (std::size_t j = 0; j < size_; ++j)
    excess = std::max(excess, std::abs(step[j]) * conditions_.scales[j] / kMostChange);
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    const double leap = gain(i, step);
    if (!(leap > excess * kMostLeap)) continue;
    const double share = priced.terms[i] / priced.worths[entries_[i].row];
    excess = std::max(excess, leap / (kMostLeap - std::log(share + 1e-300)));
  }
  return 1 / excess;
}

Priced Market::settled(const Flows& flows, const Vector& prices) const {
  require(flows.arrivals.size() == rows_ && prices.size() == size_, "flows of another spell");
  Priced best = at(flows, prices);
  if (!(best.exponent <= 0)) best = at(flows, Vector(size_));
  Slopes slopes;
  Indices free;
  for (int turn = 0;; ++turn) {
    slopes = slopes_at(flows, best);
    Vector lowest(size_);
    for (std::size_t j = 0; j < size_; ++j)
      lowest[j] = conditions_.is_exact[j] != 0 ? -HUGE_VAL : -best.prices[j];
    const Vector step = bounded_step(slopes.hessian, slopes.gradient, lowest, free);
    if (-dot(slopes.gradient, step) < 2 * kSettled || turn == kMostSteps) break;
    double share = safe_share(step, best);
    bool has_fallen = false;
    for (int cut = 0; cut < kMostCuts && !has_fallen; ++cut, share /= 3) {
      Vector moved = best.prices;
      for (std::size_t j = 0; j < size_; ++j) moved[j] += share * step[j];
      Priced tried = at(flows, std::move(moved));
      if ((has_fallen = tried.exponent < best.exponent)) best = std::move(tried);
    }
    if (!has_fallen) break;
  }

  Vector means;
  for (const std::size_t j : free)
    for (std::size_t row = 0; row < rows_; ++row)
      means.push_back(slopes.rises[row * size_ + j] / best.worths[row]);
  Vector solved = means;
  solve(slopes.hessian, size_, free, solved);
  best.answers.resize(rows_ * rows_);
  for (std::size_t k = 0; k < free.size(); ++k)
    for (std::size_t i = 0; i < rows_; ++i)
      for (std::size_t j = 0; j < rows_; ++j)
        best.answers[i * rows_ + j] += means[k * rows_ + i] * solved[k * rows_ + j];
  return best;
}

}  // namespace tailq
