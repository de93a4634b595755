// Probability laws as plain data, ready to be sampled. Python does the twisting: every twisted
// law is again one of these.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <variant>
#include <vector>

#include "quantiles.hpp"
#include "record.hpp"

namespace tailq {

// Picks an index in constant time from one uniform number (Walker's alias method).
class AliasTable {
 public:
  struct Cell {
    double keep;
    std::int64_t shift;  // from this index to its alias
  };

  AliasTable() = default;
  explicit AliasTable(const std::vector<double>& weights) { assign(weights); }

  // Reuses the table's memory.
  void assign(const std::vector<double>& weights);

  std::size_t size() const { return cells_.size(); }

  // `uniform` is below 1, so its product with the size rounds to less than the size.
  std::size_t pick(double uniform) const {
    const double position = uniform * static_cast<double>(static_cast<std::int64_t>(size()));
    const auto index = static_cast<std::int64_t>(position);
    const Cell& cell = cells_[index];
    const std::int64_t moves = position - static_cast<double>(index) >= cell.keep;
    return index + (-moves & cell.shift);
  }

  const std::vector<Cell>& cells() const { return cells_; }

 private:
  std::vector<Cell> cells_;
};

// Rare long jobs, to be drawn on purpose: those above each of some ascending cuts.
struct BigJumps {
  QuantilesPtr sizes;
  std::vector<double> cuts, tails;
  TAILQ_FIELDS(sizes, cuts, tails)

  void check() const { require(sizes && !cuts.empty() && cuts.size() == tails.size(), "bad cuts"); }

  // How many cuts the size is above.
  unsigned part_of(double size) const {
    return std::lower_bound(cuts.begin(), cuts.end(), size) - cuts.begin();
  }

  // Above a cut that is chosen at random.
  double draw(double uniform, double another) const {
    const auto part = static_cast<std::int64_t>(uniform * static_cast<double>(cuts.size()));
    return sizes->size_at(tails[part] * (1 - another));
  }

  // The density of such a draw over the law's own.
  double odds(double size) const {
    double sum = 0;
    for (unsigned part = part_of(size); part-- > 0;) sum += 1 / tails[part];
    return sum / static_cast<double>(cuts.size());
  }
};

struct Law;
using LawPtr = std::shared_ptr<Law>;

struct Law {
  struct Atoms {
    std::vector<double> values;
    AliasTable choice;
  };
  struct Uniform {
    double low, width;
  };
  // origin - scale * log(1 - mass * U). The exponential law has mass 1; a negative scale mirrors.
  struct TruncatedExponential {
    double origin, scale, mass;
  };
  struct Gamma {
    double shape, scale;
  };
  struct LogNormal {
    double mu, sigma;
  };
  // scale * g(E)^power for an exponential E. Weibull's g is the identity; Burr's is expm1(E / d).
  struct Power {
    double scale, power, d;  // d is 0 for Weibull
  };
  struct Pieces {
    std::vector<TruncatedExponential> pieces;
    AliasTable choice;
  };
  struct PhaseType {
    AliasTable initial;
    std::vector<double> mean_stays;
    std::vector<AliasTable> jumps;  // the last index of each is absorption
  };
  struct Mixture {
    std::vector<LawPtr> parts;
    AliasTable choice;
  };
  // A draw is made long with the chance `share`, which the block's weight makes up for.
  struct Boosted {
    LawPtr law;
    BigJumps big_jumps;
    double share;
  };

  std::variant<Atoms, Uniform, TruncatedExponential, Gamma, LogNormal, Power, Pieces, PhaseType,
               Mixture, Boosted>
      form;
};

LawPtr atoms_law(std::vector<double> values, const std::vector<double>& weights);
LawPtr uniform_law(double low, double high);
LawPtr truncated_exponential_law(double origin, double scale, double mass);
LawPtr gamma_law(double shape, double scale);
LawPtr log_normal_law(double mu, double sigma);
LawPtr power_law(double scale, double power, double d);
LawPtr pieces_law(const std::vector<std::array<double, 3>>& pieces,
                  const std::vector<double>& weights);
LawPtr phase_type_law(const std::vector<double>& initial, std::vector<double> mean_stays,
                      const std::vector<std::vector<double>>& jumps);
LawPtr mixture_law(std::vector<LawPtr> parts, const std::vector<double>& weights);
LawPtr boosted_law(LawPtr law, BigJumps big_jumps, double share);

}  // namespace tailq
