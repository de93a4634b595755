// Compiled once for each instruction set, each time into its own namespace.
#include "dispatch.hpp"
#include "kernels/bounded_twist.hpp"
#include "kernels/cycles.hpp"
#include "kernels/first_passage.hpp"
#include "kernels/holding.hpp"
#include "kernels/largest_job.hpp"
#include "kernels/plain.hpp"
#include "kernels/single_server.hpp"
#include "kernels/steered_walk.hpp"
#include "kernels/summary.hpp"
#include "kernels/tagged.hpp"

namespace tailq::TAILQ_ISA {
namespace {

BlockSums plain(const PlainPlan& plan, const Block& block) {
  if (!fits_lanes(plan.model)) return simulate_plain<TreeServers>(plan, block);
  return asks_one_wait(plan.question) ? simulate_one_wait(plan, block)
                                      : simulate_plain<SortedServers>(plan, block);
}

BlockSums summary(const SummaryPlan& plan, const Block& block) {
  return fits_lanes(plan.plain.model) ? simulate_summary<SortedServers>(plan.plain, block)
                                      : simulate_summary<TreeServers>(plan.plain, block);
}

template <class Servers>
BlockSums cycles_on(const CyclePlan& plan, const Block& block) {
  return plan.plain.question.quantity == Quantity::waiting_jobs
             ? simulate_cycles<Servers, EventWalker>(plan, block)
             : simulate_cycles<Servers, WorkloadWalker>(plan, block);
}

BlockSums cycles(const CyclePlan& plan, const Block& block) {
  return fits_lanes(plan.twisted) && !weighs_by_age(plan.twisted)
             ? cycles_on<SortedServers>(plan, block)
             : cycles_on<TreeServers>(plan, block);
}

BlockSums discipline(const DisciplinePlan& plan, const Block& block) {
  return with_line(plan.discipline,
                   [&](auto line) { return simulate_discipline(line, plan, block); });
}

BlockSums tagged(const TaggedPlan& plan, const Block& block) {
  return with_line(plan.plain.discipline,
                   [&](auto line) { return simulate_tagged<decltype(line)>(plan, block); });
}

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
const Kernels kernels{plain,
                      summary,
                      cycles,
                      simulate_first_passage,
                      simulate_bounded_twist,
                      simulate_steered_walk,
                      discipline,
                      tagged,
                      simulate_largest_job,
                      solve_holding,
                      sample,
                      raw_stream};

}  // namespace tailq::TAILQ_ISA
