#pragma once

#include <array>
#include <cstdint>
#include <set>
#include <span>
#include <string>

namespace ptm {

/// A few kilobytes by which the runs of a file are known again in another.
struct FileSketch {
  static constexpr std::size_t kept_windows = 256;

  std::string name;
  int order = 0;
  bool ordered = false;
  std::int64_t runs = 0;
  /// These add up when files are joined: the runs by a hash of their pattern, and the sum of those
  /// hashes.
  std::array<std::int64_t, 256> buckets{};
  std::uint64_t sum = 0;
  /// A hash of the last 64 changes of the pattern, and the lowest values that it took.
  std::uint64_t window = 0, changes = 0;
  std::set<std::uint64_t> lowest_windows = {};
};

/// Throws `InputError` if runs would count twice: a file repeats another, shares a stretch with it,
/// or is the sum of some others.
void refuse_repeated_runs(std::span<const FileSketch> files);

}  // namespace ptm
