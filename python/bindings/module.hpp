#pragma once

#include <nanobind/stl/optional.h>
#include <boost/preprocessor.hpp>

#include "python/bindings/watcher.hpp"

namespace ptm::python {

/// Binds states, the apparatus and the functions on them.
void bind_library(nb::module_& module);
/// Binds studies and the commands.
void bind_commands(nb::module_& module);

/// A member of a struct, with the keyword that sets it. `Given` is what Python passes for it.
template <class Struct, class Member>
struct Field {
  using Given = decltype(std::optional(std::declval<Member>()));

  const char* name;
  Member Struct::*member;
};

/// Binds a struct with a keyword for each field. None leaves a field at its C++ default.
template <class Struct, class... Members>
nb::class_<Struct> bind_struct(nb::module_& module, const char* name,
                               Field<Struct, Members>... fields) {
  const auto make = [=](Struct* self, typename Field<Struct, Members>::Given... given) {
    new (self) Struct{};
    ((given ? void(self->*fields.member = std::move(*given)) : void()), ...);
  };
  return nb::class_<Struct>(module, name)
      .def("__init__", make, nb::kw_only(), nb::arg(fields.name).none()...);
}

}  // namespace ptm::python

/// Binds `Struct` in `module` with the listed members, each as a keyword of its own name.
#define PTM_BIND_STRUCT(Struct, ...)                                   \
  bind_struct(module, #Struct BOOST_PP_SEQ_FOR_EACH(PTM_FIELD, Struct, \
                                                    BOOST_PP_VARIADIC_TO_SEQ(__VA_ARGS__)))
// NOLINTNEXTLINE(bugprone-macro-parentheses): a member's name takes none
#define PTM_FIELD(unused, Struct, member) \
  , Field<Struct, decltype(Struct::member)> { BOOST_PP_STRINGIZE(member), &Struct::member }
