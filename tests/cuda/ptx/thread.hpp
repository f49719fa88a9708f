#pragma once

// The state of one GPU thread, which is all that a translated kernel works on.

#include <cstdint>

#include "cuda/ptx/memory.hpp"

namespace ptx {

inline constexpr unsigned warp_size = 32;

using pred = bool;
using s8 = std::int8_t;
using s16 = std::int16_t;
using s32 = std::int32_t;
using s64 = std::int64_t;
using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using f32 = float;
using f64 = double;

/// Each instruction takes a register's low bits as its own type. GCC and Clang allow that.
union Register {
  ptx::u64 u64;
  ptx::u32 u32;
  ptx::u16 u16;
  ptx::u8 u8;
  ptx::s64 s64;
  ptx::s32 s32;
  ptx::s16 s16;
  ptx::s8 s8;
  ptx::f64 f64;
  ptx::f32 f32;
  ptx::pred pred;
};

struct Grid {
  unsigned blocks, threads;
};

/// Why a thread does not run. From `match` on, it waits for the lanes that it names.
enum class Wait {
  nothing,
  exited,
  barrier,
  active_mask,
  match,
  ballot,
  sum,
  shuffle_index,
  shuffle_down,
  shuffle_butterfly
};

/// What a thread brings to an instruction that it runs with others. Only a shuffle has `b` and `c`.
struct Request {
  Wait wait = Wait::nothing;
  u32 members = 0;
  u64 a = 0;
  u32 b = 0, c = 0;
};

struct Thread {
  Grid grid;
  unsigned index;
  Register* registers;
  Memory &global, &param, &shared;
  Memory local;

  unsigned block = 0;
  bool carry = false;
  int resume_at = 0;
  Request request = {};
  /// The answer to the request.
  u32 result = 0;
  bool source_in_range = false;

  [[nodiscard]] unsigned lane() const { return index % warp_size; }
  /// Kernels call this in thousands of places, so inlining it would slow the build down.
  [[gnu::noinline]] void suspend(int place, Wait wait, u32 members = 0, u64 a = 0, u32 b = 0,
                                 u32 c = 0) {
    resume_at = place;
    request = {wait, members, a, b, c};
  }
  void exit() { request.wait = Wait::exited; }
};

}  // namespace ptx
