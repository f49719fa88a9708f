#pragma once

#include <stdexcept>

namespace ptx {

/// Device code did something that PTX forbids or leaves undefined.
struct Fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace ptx
