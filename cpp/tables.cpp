#include "tables.hpp"

namespace tailq {

Choices::Choices(std::size_t rows, std::size_t outcomes, std::size_t twists, const double* chances,
                 const double* log_ratios)
    : rows_(rows),
      outcomes_(outcomes),
      twists_(twists),
      log_ratios_(log_ratios, log_ratios + rows * outcomes * twists) {
  require(rows > 0 && outcomes > 0 && twists > 0, "bad choices");
  cells_.resize(log_ratios_.size());
  std::vector<double> weights(outcomes);
  AliasTable table;
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t twist = 0; twist < twists; ++twist) {
      for (std::size_t i = 0; i < outcomes; ++i) {
        weights[i] = chances[(row * outcomes + i) * twists + twist];
      }
      table.assign(weights);
      Cell* cell = &cells_[(twist * rows + row) * outcomes];
      for (const auto& [keep, shift] : table.cells()) {
        *cell++ = {static_cast<float>(keep), static_cast<std::int32_t>(shift)};
      }
    }
  }
}

}  // namespace tailq
