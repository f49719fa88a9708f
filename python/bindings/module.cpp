// ptmoments._core, which the package wraps.

#include "python/bindings/module.hpp"

#include "ptm/error.hpp"
#include "ptm/numbers.hpp"
#include "ptm/version.hpp"

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param): nanobind's signature
  using namespace ptm;
  using namespace ptm::python;
  // A state holds its function, whose globals may hold the state. That lives until the exit.
  nb::set_leak_warnings(false);
  module.attr("version") = version;
  module.attr("default_tolerance") = default_tolerance;
  const nb::exception<InputError> input_error(module, "InputError", PyExc_ValueError);
  const nb::exception<TooLarge> too_large(module, "TooLarge", input_error);
  nb::enum_<Severity>(module, "Severity")
      .value("remark", Severity::remark)
      .value("warning", Severity::warning);
  PTM_BIND_STRUCT(Note, severity, text)
      .def_ro("severity", &Note::severity)
      .def_ro("text", &Note::text)
      .def("describe", &Note::describe);
  PTM_BIND_STRUCT(Watcher, threads, on_progress, on_message);
  bind_library(module);
  bind_commands(module);
}
