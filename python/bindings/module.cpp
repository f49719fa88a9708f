// ptmoments._core, which the package wraps.

#include "python/bindings/module.hpp"

#include "ptm/error.hpp"
#include "ptm/numbers.hpp"
#include "ptm/version.hpp"

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param): nanobind's signature
  using namespace ptm::python;
  // A state holds its function, whose globals may hold the state. That lives until the exit.
  nb::set_leak_warnings(false);
  module.attr("version") = ptm::version;
  module.attr("five_sigma_level") = ptm::five_sigma_level;
  module.attr("default_tolerance") = ptm::default_tolerance;
  const nb::exception<ptm::InputError> input_error(module, "InputError", PyExc_ValueError);
  const nb::exception<ptm::TooLarge> too_large(module, "TooLarge", input_error);
  nb::class_<Watcher>(module, "Watcher").def(nb::init<int, nb::callable, nb::callable>());
  bind_library(module);
  bind_commands(module);
}
