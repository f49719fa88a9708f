#include "cuda/ptx/launch.hpp"

#include <algorithm>
#include <numeric>

#include "cuda/ptx/fault.hpp"

namespace ptx {
namespace {

/// The spaces do not overlap, and the small ones fit 32 bits.
constexpr int small_spacing = 20, global_spacing = 32, device_spacing = 56;
constexpr u64 param_origin = 1 << 28, shared_origin = 2 << 28, local_origin = 3 << 28;
constexpr Register unset_register{0xA5A5'A5A5'A5A5'A5A5};

void run_to_barrier(const Kernel& kernel, std::span<Thread> threads, Random& random) {
  std::vector<std::span<Thread>> warps;
  for (std::size_t first = 0; first < threads.size(); first += warp_size)
    warps.push_back(
        threads.subspan(first, std::min<std::size_t>(warp_size, threads.size() - first)));
  while (!warps.empty()) {
    std::swap(warps[random() % warps.size()], warps.back());
    // A warp keeps its turn for a while, so that it can get far ahead of the others.
    bool busy = true;
    for (u64 steps = 1 + random() % 256; busy && steps > 0; --steps)
      busy = advance_warp(kernel, warps.back(), random);
    if (!busy) warps.pop_back();
  }
}

/// Returns false if all threads have exited.
bool pass_barrier(std::span<Thread> threads) {
  bool passed = false;
  for (Thread& thread : threads) {
    if (thread.request.wait == Wait::exited) continue;
    if (thread.request.wait != Wait::barrier) throw Fault("lanes wait for each other for ever");
    thread.request = {};
    passed = true;
  }
  return passed;
}

void run_block(const Kernel& kernel, unsigned block, std::span<Thread> threads, Random& random) {
  threads.front().shared.forget();
  for (Thread& thread : threads) {
    thread.local.forget();
    thread.block = block;
    thread.suspend(0, Wait::nothing);
  }
  do {
    run_to_barrier(kernel, threads, random);
  } while (pass_barrier(threads));
}

}  // namespace

Memory global_memory(const Module& module, int device) {
  Memory memory("global", module.variables, u64{1U + device} << device_spacing, global_spacing);
  for (std::size_t i = 0; i < module.variables.size(); ++i) {
    std::vector<u8> bytes = module.variables[i].first_bytes;
    bytes.resize(module.variables[i].size);
    memory.copy_in(memory.address_of(i), bytes.data(), bytes.size());
  }
  return memory;
}

void launch(const Kernel& kernel, Grid grid, void** arguments, Memory& global, Random& random) {
  Memory param("param", kernel.parameters, param_origin, small_spacing);
  for (std::size_t i = 0; i < kernel.parameters.size(); ++i)
    param.copy_in(param.address_of(i), arguments[i], kernel.parameters[i].size);
  Memory shared("shared", kernel.shared, shared_origin, small_spacing);
  const Memory local("local", kernel.local, local_origin, small_spacing);

  std::vector<Register> registers(kernel.registers * grid.threads, unset_register);
  std::vector<Thread> threads;
  threads.reserve(grid.threads);
  for (unsigned i = 0; i < grid.threads; ++i)
    threads.push_back(
        {grid, i, registers.data() + i * kernel.registers, global, param, shared, local});

  std::vector<unsigned> blocks(grid.blocks);
  std::iota(blocks.begin(), blocks.end(), 0);
  std::ranges::shuffle(blocks, random);
  for (const unsigned block : blocks) run_block(kernel, block, threads, random);
}

}  // namespace ptx
