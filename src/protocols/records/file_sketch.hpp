#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace ptm {

/// A fingerprint of a few kilobytes, by which a file's runs are recognised in another file.
struct FileSketch {
  static constexpr std::size_t kept_windows = 256;

  std::string name;
  int order = 0;
  bool ordered = false;
  bool is_part = false;  ///< whether it is one of several tables in a histogram
  std::int64_t runs = 0;
  /// The runs, counted by a hash of their pattern, and the sum of those hashes. Both add up when
  /// files are joined, and neither depends on the order of the runs.
  std::array<std::int64_t, 256> buckets{};
  std::uint64_t sum = 0;
  /// A rolling hash of the last 64 changes of the pattern, and the lowest values that it took.
  /// Files that share a long stretch of runs share some of those values.
  std::uint64_t window = 0, changes = 0;
  std::vector<std::uint64_t> lowest_windows = {};
  std::vector<FileSketch> parts = {};  ///< the first tables of a histogram that has several

  /// Adds runs whose pattern has this hash.
  void add(std::uint64_t hash, std::int64_t more) {
    runs += more;
    buckets[hash >> 56] += more;
    sum += hash * more;
  }
};

/// Throws `InputError` if runs would count twice: a file or a part repeats another, shares a
/// stretch with it, is the sum of some others, or is more like others than chance allows. The
/// runs of a file may be shared out among `circuits` circuits by a rule.
void refuse_repeated_runs(std::span<const FileSketch> files, int circuits);

}  // namespace ptm
