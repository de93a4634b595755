#include "spell_rows.hpp"

#include <algorithm>
#include <cmath>

#include "hessian.hpp"

namespace tailq {
namespace {

// Makes the items' chances the shares of exp(log_term), and returns the log of their sum.
template <class Item, class LogTerm>
double soften(std::vector<Item>& items, LogTerm log_term) {
  constexpr double kNegligible = -50;
  double top = -HUGE_VAL, sum = 0;
  for (Item& item : items) top = std::max(top, item.chance = log_term(item));
  for (Item& item : items)
    sum += item.chance = item.chance - top > kNegligible ? std::exp(item.chance - top) : 0;
  for (Item& item : items) item.chance /= sum;
  return top + std::log(sum);
}

}  // namespace

void SpellTables::check() const {
  const std::size_t rows = starts.size(), options = rows * (rows + 1);
  require(nodes >= 2 && rows > 0 && ends.size() % rows == 0 && log_chances.size() == ends.size(),
          "as many bands for each row");
  require(log_shares.size() == options && log_stays.size() == options && rewards.size() == options,
          "an option for each row, and one more");
}

SpellRows::SpellRows(const SpellTables& tables)
    : nodes_(tables.nodes), rows_(tables.starts.size()), log_means_(rows_.size() + 1) {
  const std::size_t bands = tables.ends.size() / rows_.size(), options = log_means_.size();
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    Row& row = rows_[i];
    row.start = place_of(tables.starts[i]);
    for (std::size_t at = i * bands; at < (i + 1) * bands; ++at) {
      if (tables.log_chances[at] == -HUGE_VAL) continue;
      row.bands.push_back({place_of(tables.ends[at]), tables.log_chances[at], 0});
    }
    for (std::size_t start = 0, at = i * options; start < options; ++start, ++at) {
      if (tables.log_shares[at] + tables.log_stays[at] == -HUGE_VAL) continue;
      row.options.push_back(
          {start, tables.log_shares[at], tables.log_stays[at], tables.rewards[at], 0});
    }
  }
}

SpellRows::Place SpellRows::place_of(double position) const {
  require(position >= 0 && position <= static_cast<double>(nodes_ - 1), "no such place");
  const std::size_t node = std::min(static_cast<std::size_t>(position), nodes_ - 2);
  return {node, position - static_cast<double>(node)};
}

double SpellRows::log_worth_at(const Place& place) const {
  const double* worths = &log_worths_[place.node];
  return worths[0] + place.share * (worths[1] - worths[0]);
}

std::vector<double> SpellRows::log_values(const std::vector<double>& log_worths, double heat) {
  require(log_worths.size() == nodes_ && heat > 0, "a worth for each node");
  heat_ = heat;
  if (log_worths != log_worths_) {
    log_worths_ = log_worths;
    const auto log_term = [&](const Band& band) {
      return band.log_chance + log_worth_at(band.end);
    };
    for (std::size_t i = 0; i < rows_.size(); ++i)
      log_means_[i] = soften(rows_[i].bands, log_term) - log_worth_at(rows_[i].start);
  }
  const auto log_term = [&](const Option& option) {
    return (log_means_[option.start] + option.log_stays + option.reward) / heat + option.log_share;
  };
  std::vector<double> values;
  for (Row& row : rows_) values.push_back(heat * soften(row.options, log_term));
  return values;
}

SpellRows::Slopes SpellRows::slopes(const std::vector<double>& flows,
                                    const std::vector<double>& bends) const {
  const std::size_t rows = rows_.size(), n = nodes_;
  require(flows.size() == rows && bends.size() == rows, "a flow for each row");
  std::vector<double> gradient(n), hessian(n * n), answers(rows * n);

  std::vector<double> started(rows + 1), rises((rows + 1) * n);  // the slopes of each log Z
  for (std::size_t i = 0; i < rows; ++i)
    for (const Option& option : rows_[i].options) started[option.start] += flows[i] * option.chance;
  for (std::size_t i = 0; i < rows; ++i) {
    double* rise = &rises[i * n];
    for (const Band& band : rows_[i].bands) {
      const auto [node, share] = band.end;
      const double early = band.chance * (1 - share), late = band.chance * share;
      rise[node] += early;
      rise[node + 1] += late;
      hessian[node * (n + 1)] += started[i] * early * (1 - share);
      hessian[node * (n + 1) + 1] += started[i] * early * share;
      hessian[(node + 1) * (n + 1)] += started[i] * late * share;
    }
    add_square(hessian, n, rise, 0, n, -started[i]);
    const auto [node, share] = rows_[i].start;
    rise[node] -= 1 - share;
    rise[node + 1] -= share;
    add_square(hessian, n, rise, 0, n, started[i] / heat_);
    for (std::size_t j = 0; j < n; ++j) gradient[j] += started[i] * rise[j];
  }
  for (std::size_t i = 0; i < rows; ++i) {
    double* answer = &answers[i * n];
    for (const Option& option : rows_[i].options) {
      for (std::size_t j = 0; j < n && option.chance > 0; ++j)
        answer[j] += option.chance * rises[option.start * n + j];
    }
    add_square(hessian, n, answer, 0, n, bends[i] - flows[i] / heat_);
  }
  mirror(hessian, n);
  return {gradient, hessian, answers};
}

std::vector<double> SpellRows::earned() const {
  std::vector<double> values(rows_.size());
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    for (const Option& option : rows_[i].options)
      values[i] += option.chance * (log_means_[option.start] + option.log_stays);
  }
  return values;
}

}  // namespace tailq
