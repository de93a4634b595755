#include "law.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "require.hpp"

namespace tailq {
namespace {

bool is_size(double x) { return std::isfinite(x) && x >= 0; }

bool are_sizes(const std::vector<double>& xs) { return std::all_of(xs.begin(), xs.end(), is_size); }

template <class Form>
LawPtr make_law(Form form) {
  return std::make_shared<Law>(Law{std::move(form)});
}

Law::TruncatedExponential checked_piece(double origin, double scale, double mass) {
  require(is_size(origin) && std::isfinite(scale) && mass > 0 && mass <= 1, "bad exponential law");
  return {origin, scale, mass};
}

bool always_absorbs(const std::vector<std::vector<double>>& jumps) {
  const std::size_t phases = jumps.size();
  std::vector<bool> leads_out(phases);
  std::vector<std::size_t> found{phases};
  for (std::size_t next = 0; next < found.size(); ++next) {
    for (std::size_t from = 0; from < phases; ++from) {
      if (leads_out[from] || jumps[from][found[next]] == 0) continue;
      leads_out[from] = true;
      found.push_back(from);
    }
  }
  return found.size() == phases + 1;
}

}  // namespace

// A poor cell takes from the first rich one. If that makes it poor, it takes from the next at once.
void AliasTable::assign(const std::vector<double>& weights) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  require(are_sizes(weights) && is_size(total) && total > 0, "weights must have a positive sum");
  const auto count = static_cast<std::int64_t>(weights.size());
  cells_.resize(weights.size());
  for (std::int64_t i = 0; i < count; ++i) cells_[i] = {weights[i] / total * count, 0};
  std::int64_t giver = 0;
  for (std::int64_t next = 0; next < count; ++next) {
    for (std::int64_t taker = next; cells_[taker].keep < 1 && cells_[taker].shift == 0;) {
      while (giver < count && cells_[giver].keep < 1) ++giver;
      if (giver == count) break;
      cells_[taker].shift = giver - taker;
      cells_[giver].keep -= 1 - cells_[taker].keep;
      taker = giver;
    }
  }
}

LawPtr boosted_law(LawPtr law, BigJumps big_jumps, double share) {
  require(law && share > 0 && share < 1, "bad boosted law");
  return make_law(Law::Boosted{std::move(law), std::move(big_jumps), share});
}

LawPtr atoms_law(std::vector<double> values, const std::vector<double>& weights) {
  require(are_sizes(values) && values.size() == weights.size(), "bad atoms");
  return make_law(Law::Atoms{std::move(values), AliasTable(weights)});
}

LawPtr uniform_law(double low, double high) {
  require(is_size(low) && is_size(high - low), "bad uniform law");
  return make_law(Law::Uniform{low, high - low});
}

LawPtr truncated_exponential_law(double origin, double scale, double mass) {
  return make_law(checked_piece(origin, scale, mass));
}

LawPtr log_normal_law(double mu, double sigma) {
  require(std::isfinite(mu) && is_size(sigma), "bad lognormal law");
  return make_law(Law::LogNormal{mu, sigma});
}

LawPtr power_law(double scale, double power, double d) {
  require(is_size(scale) && is_size(power) && is_size(d), "bad Weibull or Burr law");
  return make_law(Law::Power{scale, power, d});
}

LawPtr pieces_law(const std::vector<std::array<double, 3>>& pieces,
                  const std::vector<double>& weights) {
  require(pieces.size() == weights.size(), "a weight for each piece");
  std::vector<Law::TruncatedExponential> checked;
  for (const auto& [origin, scale, mass] : pieces)
    checked.push_back(checked_piece(origin, scale, mass));
  return make_law(Law::Pieces{std::move(checked), AliasTable(weights)});
}

LawPtr gamma_law(double shape, double scale) {
  require(shape > 0 && shape <= 1e12 && is_size(scale), "bad gamma law");
  return make_law(Law::Gamma{shape, scale});
}

LawPtr phase_type_law(const std::vector<double>& initial, std::vector<double> mean_stays,
                      const std::vector<std::vector<double>>& jumps) {
  const std::size_t phases = initial.size();
  require(are_sizes(mean_stays) && mean_stays.size() == phases && jumps.size() == phases,
          "bad phase-type law");
  std::vector<AliasTable> tables;
  for (const auto& row : jumps) {
    require(row.size() == phases + 1, "a phase needs a weight for each phase and for absorption");
    tables.emplace_back(row);
  }
  require(always_absorbs(jumps), "a phase never leads to absorption");
  return make_law(Law::PhaseType{AliasTable(initial), std::move(mean_stays), std::move(tables)});
}

LawPtr mixture_law(std::vector<LawPtr> parts, const std::vector<double>& weights) {
  require(parts.size() == weights.size(), "bad mixture");
  for (const LawPtr& part : parts) {
    require(part && !std::holds_alternative<Law::Mixture>(part->form), "mixtures must be flat");
  }
  return make_law(Law::Mixture{std::move(parts), AliasTable(weights)});
}

}  // namespace tailq
