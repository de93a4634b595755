// The kernels are compiled once for each instruction set. This picks a set at run time.
#pragma once

#include <string>
#include <vector>

#include "block.hpp"
#include "kernels/bounded/bounded_plan.hpp"
#include "kernels/chain/chain_plan.hpp"

namespace tailq {

// Those that are no estimator. kernels/all.hpp has the estimators.
struct Kernels {
  std::vector<double> (*importance)(const ImportanceProblem&);
  std::vector<double> (*sum_stretches)(const RowProblem&);
  std::vector<float> (*row_values)(const RowProblem&);
  std::vector<double> (*sample)(const Law&, std::size_t count, const Block&);
  // Each lane's generator state (a, b, c, counter), then `steps` outputs: a row a word.
  std::vector<std::uint64_t> (*raw_stream)(std::size_t steps, const Block&);
};

// Those that this processor runs, the fastest first.
std::vector<std::string> instruction_sets();

const Kernels& kernels_for(const std::string& instruction_set);

}  // namespace tailq
