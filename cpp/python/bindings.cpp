// Builds tailq._core. Only this folder knows about Python.
#include <map>

#include "dispatch.hpp"
#include "market.hpp"
#include "python/read.hpp"
#include "replay.hpp"
#include "shift_chain.hpp"
#include "spell_rows.hpp"

namespace tailq {
namespace {

// An estimator's kernel with its data.
struct Plan {
  std::function<BlockSums(const std::string& instruction_set, const Block&)> simulate;
};

std::map<std::string, std::function<Plan(const py::dict&)>> plan_readers;

template <class Data>
bool enlist(const char* name,
            std::map<std::string, BlockSums (*)(const Data&, const Block&)> kernels) {
  plan_readers[name] = [kernels](const py::dict& fields) {
    const auto data = std::make_shared<const Data>(read<Data>(fields));
    return Plan{
        [=](const std::string& set, const Block& block) { return kernels.at(set)(*data, block); }};
  };
  return true;
}

}  // namespace
}  // namespace tailq

// clang-format off
#ifdef TAILQ_X86
#define TAILQ_EACH_SET(use, ...) use(portable, __VA_ARGS__) use(avx2, __VA_ARGS__) use(avx512, __VA_ARGS__)
#else
#define TAILQ_EACH_SET(use, ...) use(portable, __VA_ARGS__)
#endif
#define TAILQ_DECLARE(set, name, Data) namespace set { BlockSums run_##name(const Data&, const Block&); }
#define TAILQ_ENTRY(set, name) {#set, set::run_##name},
#define TAILQ_ESTIMATOR(name, Data)                                                       \
  namespace tailq {                                                                       \
  TAILQ_EACH_SET(TAILQ_DECLARE, name, Data)                                               \
  const bool has_##name = enlist<Data>(#name, {TAILQ_EACH_SET(TAILQ_ENTRY, name)});       \
  }
// clang-format on
#include "kernels/all.hpp"

namespace tailq {
namespace {

constexpr std::size_t kMostDraws = 1 << 20;  // a call that cannot be stopped must be short

template <class T>
py::array_t<T> to_array(const std::vector<T>& values) {
  return py::array_t<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

// Runs consecutive blocks without the GIL. After a stop it returns those that were finished.
py::tuple run_blocks(const Plan& plan, const std::string& instruction_set, const Key& key,
                     std::uint64_t first, std::uint64_t count, const Stop& stop) {
  kernels_for(instruction_set);  // refuses a set that the processor lacks
  BlockSums all;
  std::uint64_t finished = 0;
  try {
    const py::gil_scoped_release release;
    for (; finished < count; ++finished) {
      const BlockSums sums = plan.simulate(instruction_set, Block{key, first + finished, stop});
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

// Instances get a __dict__, in which support/recipes.py keeps the call that built them.
template <class... Types>
py::class_<Types...> picklable(py::module_& module, const char* name) {
  return py::class_<Types...>(module, name, py::dynamic_attr());
}

template <class Time>
py::tuple replay_arrays(const py::array_t<Time, py::array::c_style>& arrivals,
                        const py::array_t<Time, py::array::c_style>& services, std::size_t servers,
                        std::optional<std::size_t> room, Time tie) {
  require(arrivals.size() == services.size(), "one service time for each arrival");
  py::array_t<Time> starts(arrivals.size());
  py::array_t<std::int64_t> chosen(arrivals.size());
  const std::size_t jobs = arrivals.size();
  {
    const py::gil_scoped_release release;
    replay(arrivals.data(), services.data(), jobs, servers, room.value_or(jobs), tie,
           starts.mutable_data(), chosen.mutable_data());
  }
  return py::make_tuple(starts, chosen);
}

// The rows are not copied: there may be millions, and a search comes back to them many times.
RowProblem row_problem(const Doubles& services, const Doubles& gaps, double jump,
                       const py::dict& twists) {
  require(services.size() > 0 && services.size() == gaps.size(), "a gap after each job");
  require(jump > 0 && jump <= 1, "bad chance of a jump");
  return {services.data(), gaps.data(), static_cast<std::size_t>(services.size()), jump,
          read<JobTwists>(twists)};
}

// A call that runs out of time raises TimeoutError.
void bind_shift_chain(py::module_& module) {
  using Unlocked = py::call_guard<py::gil_scoped_release>;
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(thrown);
    } catch (const Stopped&) {
      PyErr_SetNone(PyExc_TimeoutError);
    }
  });
  py::class_<ShiftLaw>(module, "ShiftLaw")
      .def_readonly("time", &ShiftLaw::time)
      .def_readonly("servers", &ShiftLaw::servers)
      .def("at", [](ShiftLaw law, double time) { return law.time = time, law; })
      .def("chances", [](const ShiftLaw& law) {
        std::size_t width = 1;
        for (const Row& row : law.rows) width = std::max(width, row.end());
        std::vector<double> table(law.rows.size() * width);
        for (std::size_t r = 0; r < law.rows.size(); ++r) {
          const Row& row = law.rows[r];
          std::copy(row.chances.begin(), row.chances.end(), table.begin() + r * width + row.first);
        }
        return to_array(table).attr("reshape")(-1, width);
      });
  py::class_<ShiftChain>(module, "ShiftChain")
      .def(py::init([](const py::kwargs& fields) { return ShiftChain(read<ShiftRates>(fields)); }))
      .def("start", &ShiftChain::start)
      .def(
          "advanced",
          [](const ShiftChain& chain, const ShiftLaw& law, double until, const Stop& stop) {
            return chain.advanced(law, until, stop);
          },
          Unlocked())
      .def(
          "averaged",
          [](const ShiftChain& chain, const ShiftLaw& law, double until, const Stop& stop) {
            ShiftLaw mean, end = chain.advanced(law, until, stop, &mean);
            return std::pair(mean, end);
          },
          Unlocked())
      .def("follow", [](const ShiftChain& chain, const ShiftLaw& law, const Doubles& horizons,
                        double impatience, const Stop& stop) {
        const Followed followed = chain.follow(law, to_vector(horizons), impatience, stop);
        std::vector<double> fates;
        for (const Fate& f : followed.fates) {
          fates.insert(fates.end(),
                       {f.waiting, f.in_service, f.abandoned, f.started, f.time_in_line});
        }
        return py::make_tuple(to_array(fates).attr("reshape")(-1, 5), followed.lost,
                              followed.duration);
      });
}

// The inner loops of the searches for twists.
void bind_searches(py::module_& module) {
  py::class_<SpellRows>(module, "SpellRows")
      .def(py::init([](const py::kwargs& fields) { return SpellRows(read<SpellTables>(fields)); }))
      .def("log_values",
           [](SpellRows& rows, const Doubles& log_worths, double heat) {
             return to_array(rows.log_values(to_vector(log_worths), heat));
           })
      .def("slopes",
           [](const SpellRows& rows, const Doubles& flows, const Doubles& bends) {
             const auto [gradient, hessian, answers] =
                 rows.slopes(to_vector(flows), to_vector(bends));
             return py::make_tuple(to_array(gradient), to_array(hessian), to_array(answers));
           })
      .def("earned", [](const SpellRows& rows) { return to_array(rows.earned()); });
  py::class_<Market>(module, "Market")
      .def(py::init([](const py::kwargs& fields) { return Market(read<Conditions>(fields)); }))
      .def("settled", [](const Market& market, const py::dict& flows, const Doubles& prices) {
        const Priced priced = market.settled(read<Flows>(flows), to_vector(prices));
        return py::make_tuple(priced.exponent, to_array(priced.prices), to_array(priced.worths),
                              to_array(priced.answers));
      });
  module.def("growth", [](const py::dict& flows, const Doubles& worths) {
    const Growth growth = growth_of(read<Flows>(flows), to_vector(worths));
    return py::make_tuple(to_array(growth.parts), to_array(growth.slopes));
  });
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
      .def_static("boosted",
                  [](LawPtr law, const py::dict& big_jumps, double share) {
                    return boosted_law(std::move(law), read<BigJumps>(big_jumps), share);
                  })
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
      }))
      .def("size_at",
           py::vectorize([](const Quantiles* law, double tail) { return law->size_at(tail); }))
      .def("tail", py::vectorize([](const Quantiles* law, double size) { return law->tail(size); }))
      .def("excess",
           py::vectorize([](const Quantiles* law, double size) { return law->excess(size); }));
  picklable<Choices>(module, "Choices")
      .def(py::init([](const Doubles& chances, const Doubles& log_ratios) {
        require(chances.ndim() == 3 && log_ratios.size() == chances.size(),
                "chances go by row, outcome and twist");
        return Choices(chances.shape(0), chances.shape(1), chances.shape(2), chances.data(),
                       log_ratios.data());
      }));
}

}  // namespace
}  // namespace tailq

PYBIND11_MODULE(_core, module) {
  using namespace tailq;
  using namespace pybind11::literals;
  module.doc() = "tailq's compiled core. Private: its interface may change in any release.";
  bind_laws(module);
  bind_searches(module);
  py::class_<Stop>(module, "Stop")
      .def(py::init<double, double>(), "seconds"_a, "tick"_a = 0)
      .def("request", &Stop::request)
      .def("elapsed", &Stop::elapsed);
  bind_shift_chain(module);
  picklable<Plan>(module, "Plan")
      .def(py::init([](const std::string& estimator, const py::kwargs& fields) {
        require(plan_readers.count(estimator), "no such estimator");
        return plan_readers[estimator](fields);
      }))
      .def("run", run_blocks);
  module.def("solve_importance", [](const std::string& instruction_set, const py::kwargs& fields) {
    return to_array(kernels_for(instruction_set).importance(read<ImportanceProblem>(fields)));
  });
  picklable<RowValues, RowValuesPtr>(module, "RowValues")
      .def(py::init([](const std::string& instruction_set, const Doubles& services,
                       const Doubles& gaps, double jump, const py::dict& twists) {
        const RowProblem problem = row_problem(services, gaps, jump, twists);
        const py::gil_scoped_release release;
        return std::make_shared<RowValues>(problem.rows,
                                           kernels_for(instruction_set).row_values(problem));
      }));
  module.def("sum_stretches", [](const std::string& instruction_set, const Doubles& services,
                                 const Doubles& gaps, double jump, const py::dict& twists) {
    const RowProblem problem = row_problem(services, gaps, jump, twists);
    std::vector<double> sums;
    {
      const py::gil_scoped_release release;
      sums = kernels_for(instruction_set).sum_stretches(problem);
    }
    return to_array(sums);
  });
  module.attr("LONGEST_WALK") = kLongestWalk;
  module.attr("MOST_LANE_SERVERS") = kMostLaneServers;
  module.def("instruction_sets", instruction_sets);
  module.def("replay", replay_arrays<double>, "arrivals"_a, "services"_a, "servers"_a,
             "room"_a = py::none(), "tie"_a = 0);
  module.def("replay", replay_arrays<std::int64_t>, "arrivals"_a, "services"_a, "servers"_a,
             "room"_a = py::none(), "tie"_a = 0);
  module.def("raw_stream", [](const std::string& instruction_set, const Key& key,
                              std::uint64_t block, std::size_t steps) {
    require(steps <= kMostDraws, "too many draws for one call");
    const Stop never;
    return to_array(kernels_for(instruction_set).raw_stream(steps, Block{key, block, never}));
  });
}
