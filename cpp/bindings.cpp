// Builds tailq._core. The only file that knows about Python.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "dispatch.hpp"
#include "replay.hpp"
#include "require.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace tailq {
namespace {

constexpr std::size_t kMostDraws = 1 << 20;

using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

std::vector<double> to_vector(const Doubles& array) {
  return {array.data(), array.data() + array.size()};
}

template <class T>
py::array_t<T> to_array(const std::vector<T>& values) {
  return py::array_t<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

// Runs consecutive blocks without the GIL. After a stop it returns those that were finished.
template <class Plan, BlockSums (*Kernels::*kernel)(const Plan&, const Block&)>
py::tuple run_blocks(const Plan& plan, const std::string& instruction_set, const Key& key,
                     std::uint64_t first, std::uint64_t count, const Stop& stop) {
  const auto simulate = kernels_for(instruction_set).*kernel;
  BlockSums all;
  std::uint64_t finished = 0;
  try {
    const py::gil_scoped_release release;
    for (; finished < count; ++finished) {
      const BlockSums sums = simulate(plan, Block{key, first + finished, stop});
      all.means.insert(all.means.end(), sums.means.begin(), sums.means.end());
      all.jobs += sums.jobs;
      all.cycle_starts += sums.cycle_starts;
    }
  } catch (const Stopped&) {
  }
  const std::uint64_t columns = finished == 0 ? 0 : all.means.size() / finished;
  return py::make_tuple(to_array(all.means).attr("reshape")(finished, columns), all.jobs,
                        all.cycle_starts);
}

// Instances get a __dict__, in which _recipes.py keeps the call that built them.
template <class... Types>
py::class_<Types...> picklable(py::module_& module, const char* name) {
  return py::class_<Types...>(module, name, py::dynamic_attr());
}

// A constructor that takes a plan's fields in order, and checks the plan.
template <class Plan, class... Fields>
auto checked_init() {
  return py::init([](Fields... fields) {
    Plan plan{std::move(fields)...};
    check(plan);
    return plan;
  });
}

template <class Time>
py::tuple replay_arrays(const py::array_t<Time, py::array::c_style>& arrivals,
                        const py::array_t<Time, py::array::c_style>& services,
                        std::size_t servers) {
  require(arrivals.size() == services.size(), "one service time for each arrival");
  py::array_t<Time> starts(arrivals.size());
  py::array_t<std::int64_t> chosen(arrivals.size());
  const std::size_t jobs = arrivals.size();
  {
    const py::gil_scoped_release release;
    replay(arrivals.data(), services.data(), jobs, servers, starts.mutable_data(),
           chosen.mutable_data());
  }
  return py::make_tuple(starts, chosen);
}

void bind_laws(py::module_& module) {
  picklable<Law, LawPtr>(module, "Law")
      .def_static("atoms",
                  [](const Doubles& values, const Doubles& weights) {
                    return atoms_law(to_vector(values), to_vector(weights));
                  })
      .def_static("uniform", uniform_law)
      .def_static("truncated_exponential", truncated_exponential_law)
      .def_static("gamma", gamma_law)
      .def_static("log_normal", log_normal_law)
      .def_static("power", power_law)
      .def_static("pieces", pieces_law)
      .def_static("phase_type", phase_type_law)
      .def_static("mixture", mixture_law)
      .def_static("boosted", boosted_law)
      .def("sample", [](const Law& law, const std::string& instruction_set, const Key& key,
                        std::uint64_t block, std::size_t count) {
        require(count <= kMostDraws, "too many draws for one call");
        const Stop never;
        std::vector<double> values;
        {
          const py::gil_scoped_release release;
          values = kernels_for(instruction_set).sample(law, count, Block{key, block, never});
        }
        return to_array(values);
      });
  picklable<Quantiles, QuantilesPtr>(module, "Quantiles")
      .def(py::init([](const Doubles& tails, const Doubles& lows, const Doubles& highs) {
        return std::make_shared<Quantiles>(to_vector(tails), to_vector(lows), to_vector(highs));
      }));
  picklable<FarParts>(module, "FarParts")
      .def(py::init<QuantilesPtr, std::vector<double>, std::vector<double>>());
}

void bind_models(py::module_& module) {
  picklable<AgeTable>(module, "AgeTable")
      .def(py::init<>())
      .def(py::init([](const Doubles& ages, const Doubles& log_means) {
        return AgeTable{Grid(to_vector(ages)), to_vector(log_means)};
      }));
  picklable<Source>(module, "Source")
      .def(py::init<LawPtr, double, double, AgeTable>(), "law"_a, "twist"_a, "log_mgf"_a,
           "by_age"_a);
  picklable<Move>(module, "Move")
      .def(py::init<unsigned, bool, double>(), "to"_a, "brings_job"_a, "log_ratio"_a);
  picklable<ArrivalState>(module, "ArrivalState")
      .def(py::init([](std::optional<unsigned> stay, std::vector<Move> moves,
                       const std::vector<double>& chances, double log_value) {
             return ArrivalState{stay, std::move(moves), AliasTable(chances), log_value};
           }),
           "stay"_a, "moves"_a, "chances"_a, "log_value"_a);
  picklable<ArrivalProcess>(module, "ArrivalProcess")
      .def(py::init([](std::vector<Source> stays, std::vector<ArrivalState> states,
                       const std::vector<double>& initial, bool memoryless) {
             return ArrivalProcess{std::move(stays), std::move(states), AliasTable(initial),
                                   memoryless};
           }),
           "stays"_a, "states"_a, "initial"_a, "memoryless"_a);
  picklable<Service>(module, "Service")
      .def(py::init<std::vector<Source>, std::optional<Source>>(), "times"_a, "capacity"_a);
  picklable<Model>(module, "Model")
      .def(py::init<ArrivalProcess, Service, std::vector<unsigned>, bool, double, double, double>(),
           "arrivals"_a, "service"_a, "service_of"_a, "random_assignment"_a, "waiting_room"_a,
           "time_scale"_a, "tie"_a);
  py::enum_<Quantity>(module, "Quantity")
      .value("wait", Quantity::wait)
      .value("sojourn", Quantity::sojourn)
      .value("waiting_jobs", Quantity::waiting_jobs);
  py::enum_<Largest>(module, "Largest")
      .value("none", Largest::none)
      .value("in_cycle", Largest::in_cycle)
      .value("in_window", Largest::in_window);
  picklable<Question>(module, "Question")
      .def(py::init([](Quantity quantity, bool over_time, const Doubles& thresholds,
                       const Doubles& log_scales, const Doubles& system_thresholds, Largest largest,
                       std::int64_t window) {
             return Question{quantity,
                             over_time,
                             Grid(to_vector(thresholds)),
                             to_vector(log_scales),
                             Grid(to_vector(system_thresholds)),
                             largest,
                             window};
           }),
           "quantity"_a, "over_time"_a, "thresholds"_a, "log_scales"_a, "system_thresholds"_a,
           "largest"_a, "window"_a);
}

void bind_plans(py::module_& module) {
  py::class_<Stop>(module, "Stop").def(py::init<double>()).def("request", &Stop::request);
  picklable<Stage>(module, "Stage").def(py::init<double, double>(), "paths"_a, "level"_a);
  picklable<OwnService>(module, "OwnService")
      .def(py::init<LawPtr, std::vector<double>, std::vector<double>>(), "law"_a, "twists"_a,
           "log_factors"_a);
  picklable<PlainPlan>(module, "PlainPlan")
      .def(checked_init<PlainPlan, Model, Question, std::int64_t, std::int64_t>(), "model"_a,
           "question"_a, "warm_up"_a, "jobs"_a)
      .def("run", run_blocks<PlainPlan, &Kernels::plain>);
  picklable<SummaryPlan>(module, "SummaryPlan")
      .def(py::init<PlainPlan>(), "plain"_a)
      .def("run", run_blocks<SummaryPlan, &Kernels::summary>);
  picklable<CyclePlan>(module, "CyclePlan")
      .def(checked_init<CyclePlan, PlainPlan, Model, std::vector<Stage>, std::vector<OwnService>,
                        std::int64_t, double, int, int>(),
           "plain"_a, "twisted"_a, "stages"_a, "own_services"_a, "stored_starts"_a,
           "copies_per_start"_a, "steps_per_check"_a, "steps_per_score"_a)
      .def("run", run_blocks<CyclePlan, &Kernels::cycles>);
  picklable<PassagePlan>(module, "PassagePlan")
      .def(checked_init<PassagePlan, Model, Question, std::int64_t>(), "twisted"_a, "question"_a,
           "paths"_a)
      .def("run", run_blocks<PassagePlan, &Kernels::first_passage>);
}

void bind_bounded_twists(py::module_& module) {
  using Numbers = std::vector<double>;
  picklable<Choices>(module, "Choices")
      .def(py::init([](const Doubles& chances, const Doubles& log_ratios) {
        require(chances.ndim() == 3 && log_ratios.size() == chances.size(),
                "chances go by row, outcome and twist");
        return Choices(chances.shape(0), chances.shape(1), chances.shape(2), chances.data(),
                       log_ratios.data());
      }));
  module.def("solve_holding", [](const std::string& instruction_set, const Doubles& grid,
                                 const Doubles& lows, const Doubles& highs, const Doubles& means,
                                 const Doubles& log_chances, const Doubles& prices, double jump) {
    const HoldingProblem problem{to_vector(grid),
                                 to_vector(lows),
                                 to_vector(highs),
                                 to_vector(means),
                                 to_vector(log_chances),
                                 to_vector(prices),
                                 jump};
    check(problem);
    return to_array(kernels_for(instruction_set).holding(problem));
  });
  picklable<Bands>(module, "Bands").def(py::init<QuantilesPtr, Numbers>());
  picklable<BandedLaw>(module, "BandedLaw").def(py::init<Bands, Choices>());
  picklable<RenewalArrivals>(module, "RenewalArrivals").def(py::init<BandedLaw, BandedLaw>());
  picklable<ChainArrivals>(module, "ChainArrivals")
      .def(py::init([](Choices first, Choices moves, const Doubles& stays, const Doubles& decays) {
        return ChainArrivals{std::move(first), std::move(moves), to_vector(stays),
                             to_vector(decays)};
      }));
  picklable<OldJobs>(module, "OldJobs")
      .def(py::init<Choices, Numbers, Numbers, std::vector<Bands>, std::vector<Numbers>,
                    std::int64_t, std::int64_t>());
  py::enum_<Measure>(module, "Measure")
      .value("wait", Measure::wait)
      .value("sojourn", Measure::sojourn)
      .value("waiting_jobs", Measure::waiting_jobs)
      .value("jobs_in_system", Measure::jobs_in_system);
  picklable<Drain>(module, "Drain").def(py::init<double, double, double>());
  picklable<Score>(module, "Score")
      .def(py::init([](Measure measure, const Doubles& thresholds, std::size_t column, double scale,
                       double least_wait, double most_wait, std::optional<unsigned> law,
                       std::optional<Drain> drain) {
        return Score{
            measure, Grid(to_vector(thresholds)), column, scale, least_wait, most_wait, law, drain};
      }));
  picklable<Stratum>(module, "Stratum")
      .def(py::init<Numbers, Numbers, std::vector<BandedLaw>, std::optional<RenewalArrivals>,
                    std::optional<ChainArrivals>, std::optional<BandedLaw>,
                    std::optional<BandedLaw>, std::optional<OldJobs>, double, double, std::int64_t,
                    std::int64_t, double, double, Score, double>(),
           "slice_ends"_a, "shares"_a, "services"_a, "renewal"_a, "chain"_a, "batches"_a,
           "capacities"_a, "old_jobs"_a, "end"_a, "window"_a, "moments"_a, "stride"_a,
           "least_age"_a, "most_age"_a, "score"_a, "runs"_a);
  picklable<BoundedTwistPlan>(module, "BoundedTwistPlan")
      .def(checked_init<BoundedTwistPlan, Model, std::vector<Stratum>, Numbers, std::vector<Curve>,
                        bool, std::int64_t>(),
           "model"_a, "strata"_a, "log_scales"_a, "log_tails"_a, "own_tail_is_known"_a,
           "initial_jobs"_a)
      .def("run", run_blocks<BoundedTwistPlan, &Kernels::bounded_twist>);
  picklable<SteeredPlan>(module, "SteeredPlan")
      .def(py::init([](const Doubles& cells, BandedLaw gaps, BandedLaw services, Numbers thresholds,
                       Numbers log_scales, decltype(SteeredPlan::runs) runs, double farthest,
                       std::int64_t paths) {
             SteeredPlan plan{Grid(to_vector(cells)),
                              std::move(gaps),
                              std::move(services),
                              std::move(thresholds),
                              std::move(log_scales),
                              std::move(runs),
                              farthest,
                              paths};
             check(plan);
             return plan;
           }),
           "cells"_a, "gaps"_a, "services"_a, "thresholds"_a, "log_scales"_a, "runs"_a,
           "farthest"_a, "paths"_a)
      .def("run", run_blocks<SteeredPlan, &Kernels::steered_walk>);
}

void bind_disciplines(py::module_& module) {
  picklable<Curve>(module, "Curve")
      .def(py::init([](const Doubles& knots, const Doubles& intercepts, const Doubles& slopes) {
        return Curve{Grid(to_vector(knots)), to_vector(intercepts), to_vector(slopes)};
      }));
  py::enum_<Discipline>(module, "Discipline")
      .value("ps", Discipline::ps)
      .value("lifo", Discipline::lifo)
      .value("lifo_preemptive", Discipline::lifo_preemptive)
      .value("random", Discipline::random)
      .value("srpt", Discipline::srpt)
      .value("fb", Discipline::fb);
  py::enum_<Past>(module, "Past")
      .value("none", Past::none)
      .value("product_form", Past::product_form)
      .value("busy_period", Past::busy_period);
  picklable<DisciplinePlan>(module, "DisciplinePlan")
      .def(checked_init<DisciplinePlan, Model, Question, Discipline, std::int64_t>(), "model"_a,
           "question"_a, "discipline"_a, "jobs"_a)
      .def("run", run_blocks<DisciplinePlan, &Kernels::discipline>);
  picklable<TaggedRun>(module, "TaggedRun")
      .def(py::init<std::vector<Stage>, std::size_t, std::size_t, std::optional<OwnService>>(),
           "slices"_a, "first_threshold"_a, "last_threshold"_a, "own"_a);
  picklable<TaggedPlan>(module, "TaggedPlan")
      .def(checked_init<TaggedPlan, DisciplinePlan, Past, std::vector<double>, Source, Source,
                        Source, double, Curve, double, std::optional<FarParts>, double,
                        std::vector<TaggedRun>>(),
           "plain"_a, "past"_a, "past_decays"_a, "past_gap"_a, "gap"_a, "service"_a, "load"_a,
           "log_size_curve"_a, "work_variance"_a, "far_parts"_a, "decay_rate"_a, "runs"_a)
      .def("run", run_blocks<TaggedPlan, &Kernels::tagged>);
}

void bind_heavy_tails(py::module_& module) {
  module.attr("LONGEST_WALK") = kLongestWalk;
  picklable<LargestJobPlan>(module, "LargestJobPlan")
      .def(checked_init<LargestJobPlan, Model, Question, Curve, Curve, double, std::int64_t,
                        std::int64_t, double, Curve, double, double, std::optional<Source>,
                        double>(),
           "model"_a, "question"_a, "log_tail"_a, "log_integrated_tail"_a, "drift"_a, "paths"_a,
           "first_length"_a, "chance_of_doubling"_a, "size_at"_a, "least_depth"_a, "most_depth"_a,
           "term"_a, "twist_ends"_a)
      .def("run", run_blocks<LargestJobPlan, &Kernels::largest_job>);
}

}  // namespace
}  // namespace tailq

PYBIND11_MODULE(_core, module) {
  using namespace tailq;
  module.doc() = "tailq's compiled core. Private: its interface may change in any release.";
  bind_laws(module);
  bind_models(module);
  bind_plans(module);
  bind_bounded_twists(module);
  bind_heavy_tails(module);
  bind_disciplines(module);
  module.attr("MOST_LANE_SERVERS") = kMostLaneServers;
  module.def("instruction_sets", instruction_sets);
  module.def("replay", replay_arrays<double>);
  module.def("replay", replay_arrays<std::int64_t>);
  module.def("raw_stream", [](const std::string& instruction_set, const Key& key,
                              std::uint64_t block, std::size_t steps) {
    require(steps <= kMostDraws, "too many draws for one call");
    const Stop never;
    return to_array(kernels_for(instruction_set).raw_stream(steps, Block{key, block, never}));
  });
}
