#include "cuda/ptx/warp.hpp"

#include <bit>

#include "cuda/ptx/fault.hpp"

namespace ptx {
namespace {

using Lanes = std::span<Thread>;

bool has(u32 mask, unsigned lane) { return (mask >> lane & 1) != 0; }

template <class Action>
void for_lanes(Lanes lanes, u32 mask, Action action) {
  for (; mask != 0; mask &= mask - 1) action(lanes[std::countr_zero(mask)]);
}

template <class Condition>
u32 lanes_where(Lanes lanes, u32 among, Condition condition) {
  u32 mask = 0;
  for_lanes(lanes, among, [&](const Thread& lane) { mask |= u32{condition(lane)} << lane.lane(); });
  return mask;
}

void answer(Lanes lanes, u32 mask, u32 result) {
  for_lanes(lanes, mask, [&](Thread& lane) { lane.result = result; });
}

/// `shfl.sync`. Operand c holds the last lane to read from, and a mask that cuts the warp in parts.
void shuffle(Thread& thread, Lanes lanes, u32 group, Random& random) {
  const Request& request = thread.request;
  const u32 lane = thread.lane(), b = request.b % warp_size, part = (request.c >> 8) % warp_size;
  const u32 first = lane & part, last = first | (request.c % warp_size & ~part);
  u32 source = request.wait == Wait::shuffle_down        ? lane + b
               : request.wait == Wait::shuffle_butterfly ? lane ^ b
                                                         : first | (b & ~part);
  thread.source_in_range = source <= last;
  if (!thread.source_in_range) source = lane;
  // A lane that takes no part gives an unpredictable value.
  thread.result = has(group, source) ? lanes[source].request.a : random();
}

void exchange(Wait wait, Lanes lanes, u32 group, Random& random) {
  if (wait == Wait::active_mask) {
    answer(lanes, group, group);
  } else if (wait == Wait::ballot) {
    answer(lanes, group, lanes_where(lanes, group, [](auto& lane) { return lane.request.a != 0; }));
  } else if (wait == Wait::sum) {
    u32 sum = 0;
    for_lanes(lanes, group, [&](const Thread& lane) { sum += lane.request.a; });
    answer(lanes, group, sum);
  } else if (wait == Wait::match) {
    for (u32 left = group, equal = 0; left != 0; left &= ~equal) {
      const u64 value = lanes[std::countr_zero(left)].request.a;
      equal = lanes_where(lanes, left, [&](auto& lane) { return lane.request.a == value; });
      answer(lanes, equal, equal);
    }
  } else {
    for_lanes(lanes, group, [&](Thread& lane) { shuffle(lane, lanes, group, random); });
  }
}

/// Returns the lanes that go on together with `own`, or none while it waits for more.
u32 group_of(const Thread& own, Lanes lanes, u32 living, Random& random) {
  const Request& request = own.request;
  if (request.wait == Wait::active_mask) {
    // Lanes at the same instruction need not be converged, so half the time some stay behind.
    const u32 converged = random() % 2 == 0 ? ~0U : random() | 1U << own.lane();
    return lanes_where(lanes, living & converged, [&](const Thread& lane) {
      return lane.request.wait == request.wait && lane.resume_at == own.resume_at;
    });
  }
  if (!has(request.members, own.lane())) throw Fault("a lane is not in the mask that it names");
  // The members that have not exited must all arrive, though not at the same place in the code.
  const u32 arrived = lanes_where(lanes, living & request.members, [&](const Thread& lane) {
    return lane.request.wait == request.wait && lane.request.members == request.members;
  });
  return arrived == (living & request.members) ? arrived : 0;
}

}  // namespace

bool advance_warp(const Kernel& kernel, Lanes lanes, Random& random) {
  // Steps of any odd length visit each lane once.
  const u32 start = random() % warp_size, step = random() % warp_size | 1;
  const auto lane_at = [&](u32 turn) { return (start + turn * step) % warp_size; };
  u32 living = 0, waiting = 0;
  for (u32 turn = 0; turn < warp_size; ++turn) {
    if (lane_at(turn) >= lanes.size()) continue;
    Thread& thread = lanes[lane_at(turn)];
    if (thread.request.wait == Wait::nothing) kernel.resume(thread);
    living |= u32{thread.request.wait != Wait::exited} << thread.lane();
    waiting |= u32{thread.request.wait >= Wait::active_mask} << thread.lane();
  }
  for (u32 turn = 0; turn < warp_size; ++turn) {
    if (!has(waiting, lane_at(turn))) continue;
    const Thread& thread = lanes[lane_at(turn)];
    if (const u32 group = group_of(thread, lanes, living, random); group != 0) {
      exchange(thread.request.wait, lanes, group, random);
      for_lanes(lanes, group, [](Thread& lane) { lane.request.wait = Wait::nothing; });
      return true;
    }
  }
  return false;
}

}  // namespace ptx
