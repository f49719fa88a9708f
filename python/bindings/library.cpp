#include <nanobind/stl/array.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "ptm/ptm.hpp"
#include "python/bindings/module.hpp"
#include "python/bindings/tables.hpp"

namespace ptm::python {
namespace {

using Complex = std::complex<double>;
using Pair = std::array<int, 2>;
using Seed = std::optional<std::int64_t>;
using Numbers = nb::ndarray<const Complex, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

/// Binds a struct by its members' types, in order.
template <class Struct, class... Members>
void bind_struct(nb::module_& module, const char* name) {
  nb::class_<Struct>(module, name).def(nb::init<Members...>());
}

/// Without a watcher it runs on this thread, which is for work that takes microseconds.
template <class Work>
auto perhaps_watched(const Watcher* watcher, Work work) {
  return watcher == nullptr ? work(Control{1}) : watched(*watcher, work);
}

void bind_inputs(nb::module_& module) {
  nb::enum_<Per>(module, "Per")
      .value("copy", Per::copy)
      .value("run", Per::run)
      .value("repetition", Per::repetition)
      .value("time", Per::time);
  nb::enum_<Bounds>(module, "Bounds")
      .value("clip", Bounds::clip)
      .value("truncate", Bounds::truncate);
  nb::enum_<Parity>(module, "Parity").value("even", Parity::even).value("odd", Parity::odd);
  nb::enum_<Ordering>(module, "Ordering")
      .value("xpxp", Ordering::xpxp)
      .value("xxpp", Ordering::xxpp);
  nb::enum_<Ports>(module, "Ports")
      .value("from_second", Ports::from_second)
      .value("all", Ports::all);
  nb::enum_<Side>(module, "Side").value("a", Side::alice).value("b", Side::bob);
  bind_struct<Noise, double, double, Per, Bounds, std::string, double>(module, "Noise");
  bind_struct<Noisy, double, Noise>(module, "Noisy");
  nb::class_<NoisyComplex>(module, "NoisyComplex")
      .def(nb::init<Noisy>())
      .def(nb::init<Complex, Noise>());
  bind_struct<Loss, Noisy, Noisy, Noisy, Noisy, std::optional<Noisy>, std::optional<Noisy>>(module,
                                                                                            "Loss");
  bind_struct<PhaseDiffusion, Noisy, Noisy>(module, "PhaseDiffusion");
  bind_struct<ElementErrors, Noisy, Noisy>(module, "ElementErrors");
  bind_struct<Circuit, Noisy, Noisy, Noisy, std::vector<Noisy>, Array>(module, "Circuit");
  bind_struct<Detector, Noisy, Noisy, int, int, Array>(module, "Detector");
  bind_struct<Apparatus, Circuit, Detector, decltype(Apparatus::elements),
              decltype(Apparatus::detectors), decltype(Apparatus::matrices)>(module, "Apparatus");
  bind_struct<Calibration, double, int>(module, "Calibration");
  bind_struct<Protocol, bool, double, Calibration>(module, "Protocol");
  bind_struct<BackendOptions, std::string, std::string, std::vector<int>>(module, "BackendOptions");
  nb::class_<Array>(module, "Array")
      .def("__init__", [](Array* self, const Numbers& numbers, double rounding, bool real) {
        new (self) Array{numbers.shape(0),
                         numbers.shape(1),
                         {numbers.data(), numbers.data() + numbers.size()},
                         rounding,
                         real};
      });
}

void bind_states(nb::module_& module) {
  bind_struct<Noon, int, Noisy, Noisy, Noisy>(module, "Noon");
  bind_struct<FockTerm, int, int, Noisy, Noisy>(module, "FockTerm");
  bind_struct<Cat, NoisyComplex, NoisyComplex, Noisy, Parity>(module, "Cat");
  bind_struct<Hhg, Noisy, int, NoisyComplex>(module, "Hhg");
  bind_struct<SqueezedThermal, Noisy, Noisy, Pair, Pair>(module, "SqueezedThermal");
  bind_struct<GaussianState, std::vector<std::vector<Noisy>>, std::vector<Noisy>,
              std::array<Noisy, 4>, Pair, Pair, Ordering, double>(module, "GaussianState");
  bind_struct<HermiteGauss, Noisy, Noisy>(module, "HermiteGauss");
  bind_struct<Dims, std::vector<int>, std::vector<int>>(module, "Dims");
  bind_struct<StateArray, Array, Dims>(module, "StateArray");
  bind_struct<OwnParameter, std::string, Noisy, double, double>(module, "OwnParameter");
  nb::class_<State>(module, "State")
      .def_static("noon", State::noon)
      .def_static("fock", State::fock)
      .def_static("cat", State::cat)
      .def_static("hhg", State::hhg)
      .def_static("squeezed_thermal", State::squeezed_thermal)
      .def_static("gaussian", State::gaussian)
      .def_static("hermite_gauss", State::hermite_gauss)
      .def_static("mixture", State::mixture)
      .def_static(
          "from_array",
          [](const Array& array, const std::vector<int>& modes_a, const std::vector<int>& modes_b) {
            const nb::gil_scoped_release released;
            return State::from_array(array, {modes_a, modes_b});
          })
      .def_static("from_function",
                  [](const std::function<StateArray(std::vector<double>)>& function,
                     const std::vector<OwnParameter>& parameters) {
                    return State::from_function(
                        [function](std::span<const double> values) {
                          return function({values.begin(), values.end()});
                        },
                        parameters);
                  })
      .def("notes", &State::notes);
  bind_struct<MixtureComponent, Noisy, State>(module, "MixtureComponent");
  nb::class_<Copies>(module, "Copies").def(nb::init<State>()).def(nb::init<std::vector<State>>());
  module.def("lose", lose);
  module.def("diffuse_phase", diffuse_phase);
  module.def("density_matrix", [](const Watcher& watcher, const State& state, double tolerance) {
    DensityMatrix result = watched(
        watcher, [&](const Control& control) { return density_matrix(state, tolerance, control); });
    return nb::make_tuple(as_array(std::move(result.matrix.values)), result.dims.a, result.dims.b);
  });
}

void bind_numbers(nb::module_& module) {
  using Estimates = std::vector<std::pair<double, double>>;
  module.def(
      "moments",
      [](const Watcher* watcher, const Copies& copies, const Apparatus& apparatus,
         const std::vector<int>& orders, double tolerance) {
        const Moments result = perhaps_watched(watcher, [&](const Control& control) {
          return moments(copies, apparatus, orders, tolerance, control);
        });
        nb::dict values, errors;
        for (std::size_t i = 0; i < result.orders.size(); ++i) {
          values[nb::int_(result.orders[i])] = result.values[i].value;
          errors[nb::int_(result.orders[i])] = result.values[i].error;
        }
        return nb::make_tuple(values, errors);
      },
      nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), nb::arg());
  module.def("witnesses", [](const std::vector<int>& orders, const Estimates& estimates) {
    Moments given{orders, {}};
    for (const auto& [value, error] : estimates) given.values.push_back({value, error});
    nb::dict named;
    for (const Witness& witness : witnesses(given)) {
      const Bounded bounded = witness.value.value_or(Bounded{std::nan(""), std::nan("")});
      named[witness.name.c_str()] =
          nb::make_tuple(bounded.value, bounded.error, witness.detected());
    }
    return named;
  });
  module.def(
      "negativity",
      [](const Watcher* watcher, const State& state, double tolerance) {
        return perhaps_watched(
                   watcher,
                   [&](const Control& control) { return negativity(state, tolerance, control); })
            .value;
      },
      nb::arg().none(), nb::arg(), nb::arg());
}

/// A function of copies, an apparatus and options, with its result as a table.
template <class... Options, class Function>
auto tabled(Function* function) {
  return [function](const Watcher& watcher, const Copies& copies, const Apparatus& apparatus,
                    Options... options) {
    return exported(watched(watcher, [&](const Control& control) {
      return to_table(function(copies, apparatus, options..., control));
    }));
  };
}

void bind_tables(nb::module_& module) {
  using Block = std::optional<std::int64_t>;
  nb::enum_<Method> methods(module, "Method");
  for (const Method method :
       {Method::automatic, Method::direct, Method::table, Method::multinomial, Method::counts})
    methods.value(std::string(name_of(method)).c_str(), method);
  bind_struct<PredictOptions, std::vector<int>, double, bool, int, Protocol>(module,
                                                                             "PredictOptions");
  bind_struct<PlanGoal, double, double, double, Protocol>(module, "PlanGoal");
  bind_struct<SampleOptions, std::int64_t, std::int64_t, Seed, std::vector<int>, Method, double,
              double, BackendOptions, Block, Protocol>(module, "SampleOptions");
  bind_struct<PatternOptions, int, std::int64_t, Seed, std::int64_t, double, BackendOptions, Ports,
              std::vector<int>, Block, Protocol>(module, "PatternOptions");
  module.def("predict", tabled<const PredictOptions&>(predict));
  module.def("output_distribution", tabled<int, Ports, double>(output_distribution));
  module.def("randomized_distribution", tabled<double, double>(randomized_distribution));
  module.def("plan_experiment", tabled<const PlanGoal&>(plan_experiment));
  module.def("sample", tabled<const SampleOptions&>(sample));
  module.def("sample_patterns", tabled<const PatternOptions&>(sample_patterns));
}

}  // namespace

void bind_library(nb::module_& module) {
  bind_inputs(module);
  bind_states(module);
  bind_numbers(module);
  bind_tables(module);
}

}  // namespace ptm::python
