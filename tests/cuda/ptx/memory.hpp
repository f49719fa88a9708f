#pragma once

#include <cstdint>
#include <vector>

#include "cuda/ptx/module.hpp"

namespace ptx {

/// One state space, which throws a `Fault` at any access that is out of bounds or misaligned, or
/// that reads a byte which nothing wrote.
///
/// An address is no pointer of the host. Its high bits name a variable or an allocation, so these
/// lie far apart, and none takes the place of a freed one.
class Memory {
 public:
  /// The variables start unwritten. Addresses start at `origin`, and are 2^`spacing` apart.
  Memory(const char* name, const std::vector<Variable>& variables, std::uint64_t origin,
         int spacing);

  [[nodiscard]] std::uint64_t address_of(std::uint64_t region) const {
    return origin_ + (region << spacing_);
  }
  std::uint64_t allocate(std::size_t size, std::size_t alignment);
  /// Returns the size that was allocated.
  std::size_t release(std::uint64_t address);
  /// Makes every byte unwritten again.
  void forget();

  /// These serve instructions. `used` has a bit for each byte whose value matters.
  const void* read(std::uint64_t address, std::size_t size, std::uint32_t used);
  void* write(std::uint64_t address, std::size_t size);
  template <class T>
  T fetch_add(std::uint64_t address, T term) {
    const T old = *static_cast<const T*>(read(address, sizeof(T), ~0U));
    *static_cast<T*>(write(address, sizeof(T))) = old + term;
    return old;
  }

  /// These serve the host, which needs no alignment.
  void copy_in(std::uint64_t address, const void* from, std::size_t size);
  void copy_out(void* to, std::uint64_t address, std::size_t size);

 private:
  struct Region {
    std::size_t alignment;
    std::vector<std::uint8_t> bytes, written;
  };
  struct Place {
    std::uint8_t *bytes, *written;
  };

  Place locate(const char* action, std::uint64_t address, std::size_t size, std::size_t alignment);
  [[noreturn]] void fail(const char* action, std::uint64_t address, std::size_t size,
                         const char* problem) const;

  const char* name_;
  std::uint64_t origin_;
  int spacing_;
  std::vector<Region> regions_;
};

}  // namespace ptx
