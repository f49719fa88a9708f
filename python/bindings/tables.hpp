#pragma once

#include <nanobind/ndarray.h>
#include <nanobind/stl/pair.h>

#include "ptm/table.hpp"
#include "python/bindings/watcher.hpp"

namespace ptm::python {

/// A NumPy array that owns the values, without a copy.
template <class T>
nb::ndarray<nb::numpy, T> as_array(std::vector<T> values) {
  auto* owned = new std::vector<T>(std::move(values));
  const nb::capsule owner(owned,
                          [](void* data) noexcept { delete static_cast<std::vector<T>*>(data); });
  return nb::ndarray<nb::numpy, T>(owned->data(), {owned->size()}, owner);
}

/// A table as Python gets it: the columns by name, and the metadata as JSON.
using Exported = std::pair<nb::typed<nb::dict, nb::str, nb::any>, std::string>;
Exported exported(const Table& table);

/// A command as Python calls it: its own arguments, after a `Watcher` in place of the `Control`.
template <class... Arguments, class Function>
auto command(Function* function) {
  return [function](const Watcher& watcher, Arguments... arguments) {
    return exported(
        watched(watcher, [&](const Control& control) { return function(arguments..., control); }));
  };
}

}  // namespace ptm::python
