// The kernels that are no estimator. Compiled once for each instruction set, into its namespace.
#include "dispatch.hpp"
#include "kernels/bounded/importance.hpp"
#include "kernels/chain/row_sums.hpp"
#include "simd/sampler.hpp"

namespace tailq::TAILQ_ISA {
namespace {

std::vector<double> sample(const Law& law, std::size_t count, const Block& block) {
  Random random(block);
  Sampler sampler(law, random);
  std::vector<double> values(count);
  for (double& value : values) value = sampler.next();
  return values;
}

std::vector<std::uint64_t> raw_stream(std::size_t steps, const Block& block) {
  Generator generator(block);
  std::vector<Words> rows{generator.a, generator.b, generator.c, generator.counter};
  for (std::size_t i = 0; i < steps; ++i) rows.push_back(generator.next());
  std::vector<std::uint64_t> words(rows.size() * kLanes);
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i].store(&words[i * kLanes]);
  return words;
}

}  // namespace

extern const Kernels kernels;
const Kernels kernels{solve_importance, sum_stretches, row_values, sample, raw_stream};

}  // namespace tailq::TAILQ_ISA
