// The kernels are compiled once for each instruction set. This picks a set at run time.
#pragma once

#include <string>
#include <vector>

#include "block.hpp"
#include "plan.hpp"
#include "twisted_paths.hpp"

namespace tailq {

struct Kernels {
  BlockSums (*plain)(const PlainPlan&, const Block&);
  BlockSums (*summary)(const SummaryPlan&, const Block&);
  BlockSums (*cycles)(const CyclePlan&, const Block&);
  BlockSums (*first_passage)(const PassagePlan&, const Block&);
  BlockSums (*bounded_twist)(const BoundedTwistPlan&, const Block&);
  BlockSums (*steered_walk)(const SteeredPlan&, const Block&);
  BlockSums (*discipline)(const DisciplinePlan&, const Block&);
  BlockSums (*tagged)(const TaggedPlan&, const Block&);
  BlockSums (*largest_job)(const LargestJobPlan&, const Block&);
  std::vector<double> (*holding)(const HoldingProblem&);
  std::vector<double> (*sample)(const Law&, std::size_t count, const Block&);
  // Each lane's generator state (a, b, c, counter), then `steps` outputs: a row a word.
  std::vector<std::uint64_t> (*raw_stream)(std::size_t steps, const Block&);
};

// Those that this processor runs, the fastest first.
std::vector<std::string> instruction_sets();

const Kernels& kernels_for(const std::string& instruction_set);

}  // namespace tailq
