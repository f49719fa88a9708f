// Each check of the machine that runs PTX can fail, and each of its random choices varies.

#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "cuda/ptx/fault.hpp"
#include "cuda/ptx/launch.hpp"

namespace ptx {
namespace probes {
const Module& module();
}
namespace {

class PtxMachine : public testing::Test {
 protected:
  static constexpr const char *sound = "", *out_of_bounds = "is out of bounds",
                              *misaligned = "is misaligned",
                              *unwritten = "takes bytes that nothing wrote";

  /// Runs a kernel of probes.ptx, and returns its fault's message, if it has one.
  std::string fault_of(const std::string& name, std::vector<u64> values, Grid grid = {1, 1}) {
    std::vector<void*> arguments(values.size());
    std::ranges::transform(values, arguments.begin(), [](u64& value) { return &value; });
    try {
      launch(*std::ranges::find(probes::module().kernels, name, &Kernel::symbol), grid,
             arguments.data(), global, random);
    } catch (const Fault& fault) {
      const std::string message = fault.what();
      return message.substr(0, message.find(" ("));
    }
    return sound;
  }

  static std::string bad(const std::string& action, const std::string& space, const char* problem) {
    return "a " + action + " of " + space + " memory " + problem;
  }

  u64 zeros(std::size_t size) {
    const u64 address = global.allocate(size, 256);
    global.copy_in(address, std::vector<u8>(size).data(), size);
    return address;
  }

  std::vector<u32> words_at(u64 address, std::size_t count) {
    std::vector<u32> words(count);
    global.copy_out(words.data(), address, 4 * count);
    return words;
  }

  /// Returns the threads of four blocks of four warps in the order in which they ran.
  std::vector<u32> order_with(int seed) {
    random.seed(seed);
    const u64 list = zeros(4 + 4 * 512);
    EXPECT_EQ(fault_of("queue_up", {list}, {4, 128}), sound);
    return words_at(list + 4, 512);
  }

  /// Returns the eight results that a lane has in `exchange`.
  std::vector<u32> exchanged(u64 lane) {
    const u64 results = zeros(1024);
    EXPECT_EQ(fault_of("exchange", {results, ~0U}, {1, 32}), sound);
    return words_at(results + 32 * lane, 8);
  }

  Memory global = global_memory(probes::module(), 0);
  Random random{1};
};

TEST_F(PtxMachine, ChecksGlobalMemory) {
  const u64 old = zeros(10), fresh = global.allocate(8, 256);
  EXPECT_EQ(fault_of("copy_word", {old + 4, fresh}), sound);
  EXPECT_EQ(fault_of("copy_word", {fresh, old}), sound);
  EXPECT_EQ(fault_of("copy_word", {fresh + 4, old}), bad("read", "global", unwritten));
  EXPECT_EQ(fault_of("queue_up", {fresh + 4}), bad("read", "global", unwritten));
  EXPECT_EQ(fault_of("copy_word", {old + 2, old}), bad("read", "global", misaligned));
  EXPECT_EQ(fault_of("copy_word", {old, old + 2}), bad("write", "global", misaligned));
  EXPECT_EQ(fault_of("copy_word", {old, global.allocate(8, 2)}),
            bad("write", "global", misaligned));

  const u64 freed = zeros(8), foreign = global_memory(probes::module(), 1).allocate(8, 256);
  global.release(freed);
  for (const u64 address : {old + 8, old - 4, fresh - 4, u64{0}, freed, foreign}) {
    EXPECT_EQ(fault_of("copy_word", {address, old}), bad("read", "global", out_of_bounds));
    EXPECT_EQ(fault_of("copy_word", {old, address}), bad("write", "global", out_of_bounds));
  }
}

TEST_F(PtxMachine, ChecksTheHostsCopies) {
  EXPECT_THROW(words_at(global.allocate(8, 256), 1), Fault);
  EXPECT_THROW(words_at(zeros(8), 3), Fault);
  EXPECT_THROW(global.copy_in(zeros(2), "long", 4), Fault);
  EXPECT_THROW(global.release(zeros(8) + 4), Fault);
}

TEST_F(PtxMachine, OnlyTheUsedBytesOfALoadMustBeWritten) {
  const u64 word = global.allocate(4, 256);
  global.copy_in(word, "ab", 2);
  EXPECT_EQ(fault_of("read_three_of_four_bytes", {word}), bad("read", "global", unwritten));
  global.copy_in(word, "abc", 3);
  EXPECT_EQ(fault_of("read_three_of_four_bytes", {word}), sound);
  EXPECT_EQ(fault_of("copy_word", {word, word}), bad("read", "global", unwritten));
}

TEST_F(PtxMachine, ChecksSharedAndLocalMemory) {
  for (const std::string space : {"shared", "local"}) {
    const std::string touch = "touch_" + space;
    EXPECT_EQ(fault_of(touch, {4, 4}), sound);
    EXPECT_EQ(fault_of(touch, {4, 0}), bad("read", space, unwritten));
    EXPECT_EQ(fault_of(touch, {4, 8}), bad("read", space, out_of_bounds));
    EXPECT_EQ(fault_of(touch, {8, 4}), bad("write", space, out_of_bounds));
    EXPECT_EQ(fault_of(touch, {4, 2}), bad("read", space, misaligned));
    EXPECT_EQ(fault_of(touch, {2, 4}), bad("write", space, misaligned));
    // No block inherits what another wrote, whichever runs first.
    for (int attempt = 0; attempt < 16; ++attempt)
      EXPECT_EQ(fault_of(touch, {4, 4}, {2, 1}), bad("read", space, unwritten));
  }
}

TEST_F(PtxMachine, ChecksParameters) {
  EXPECT_EQ(fault_of("read_parameter", {4}), sound);
  EXPECT_EQ(fault_of("read_parameter", {8}), bad("read", "param", out_of_bounds));
  EXPECT_EQ(fault_of("read_parameter", {2}), bad("read", "param", misaligned));
}

TEST_F(PtxMachine, TheSeedOrdersBlocksWarpsAndLanes) {
  std::set<u32> first_blocks, first_warps, first_lanes;
  for (int seed = 0; seed < 40; ++seed) {
    const std::vector<u32> order = order_with(seed);
    EXPECT_EQ(order, order_with(seed));
    EXPECT_EQ(std::set(order.begin(), order.end()).size(), 512);
    first_blocks.insert(order[0] / 128);
    first_warps.insert(order[0] % 128 / warp_size);
    first_lanes.insert(order[0] % warp_size);
  }
  EXPECT_EQ(first_blocks.size(), 4);
  EXPECT_EQ(first_warps.size(), 4);
  EXPECT_GT(first_lanes.size(), 16);
}

TEST_F(PtxMachine, AMissingBarrierShows) {
  std::set<std::string> with, without;
  for (int attempt = 0; attempt < 40; ++attempt) {
    with.insert(fault_of("hand_over", {1}, {1, 64}));
    without.insert(fault_of("hand_over", {0}, {1, 64}));
  }
  EXPECT_EQ(with, std::set<std::string>{sound});
  EXPECT_EQ(without, (std::set<std::string>{sound, bad("read", "shared", unwritten)}));
}

TEST_F(PtxMachine, WarpsAreSometimesSplit) {
  constexpr u32 lane = 5, all_living = ~0U >> 1;
  std::set<u32> masks;
  for (int attempt = 0; attempt < 40; ++attempt) masks.insert(exchanged(lane)[0]);
  EXPECT_TRUE(masks.contains(all_living));
  EXPECT_GT(masks.size(), 8);
  for (const u32 mask : masks) EXPECT_TRUE((mask >> lane & 1) == 1 && mask <= all_living) << mask;
}

TEST_F(PtxMachine, LanesExchangeValuesWithThoseThatHaveNotExited) {
  const auto after_the_mask = [&](u64 lane) {
    const std::vector<u32> results = exchanged(lane);
    return std::vector(results.begin() + 1, results.end());
  };
  EXPECT_EQ(after_the_mask(11), (std::vector<u32>{0x08888888, 0x11111111, 465, 14, 1, 10, 10}));
  // Two of the shuffles stay within groups of eight lanes.
  EXPECT_EQ(after_the_mask(21), (std::vector<u32>{0x22222222, 0x11111111, 465, 21, 0, 18, 20}));
  // What comes from the lane that has exited is unpredictable.
  EXPECT_NE(exchanged(30).back(), exchanged(30).back());
}

TEST_F(PtxMachine, ChecksTheMasksOfLanes) {
  EXPECT_EQ(fault_of("exchange", {zeros(1024), 0xFFFF}, {1, 32}),
            "a lane is not in the mask that it names");
  EXPECT_EQ(fault_of("disagree", {}, {1, 32}), "lanes wait for each other for ever");
}

TEST_F(PtxMachine, ExtendsNarrowNumbersAndComparesNans) {
  const u64 results = zeros(16);
  EXPECT_EQ(fault_of("extend_and_compare", {results, 0x80}), sound);
  EXPECT_EQ(words_at(results, 4), (std::vector<u32>{0xFFFFFF80, 0x80, 0, 1}));
}

}  // namespace
}  // namespace ptx
