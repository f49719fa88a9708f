#pragma once

// A PTX module, as tools/ptx_to_cpp describes it.

#include <cstdint>
#include <string>
#include <vector>

namespace ptx {

struct Thread;

struct Variable {
  std::size_t size, alignment;
  std::vector<std::uint8_t> first_bytes;  ///< The rest of a global variable is zero.
};

struct Kernel {
  std::string symbol;
  /// Runs a thread until it exits or has to wait for others.
  void (*resume)(Thread&);
  std::size_t registers;
  unsigned max_threads;
  std::vector<Variable> parameters, shared, local;
};

struct Module {
  int architecture;
  std::vector<Variable> variables;
  std::vector<Kernel> kernels;
};

}  // namespace ptx
