#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "protocols/records/file_sketch.hpp"

namespace ptm {

/// Finds the tables within a histogram whose patterns come again, such as one for each interval of
/// time. They can then be compared as files are.
class HistogramParts {
 public:
  /// Takes a row of `file`. `identity` tells all patterns apart, and `hash` is that of the sketch.
  void add(const FileSketch& file, std::uint64_t identity, std::uint64_t hash, std::int64_t runs);
  /// Hands over the parts, if there are several. Throws `InputError` if the rows are sorted by
  /// pattern, and each pattern's counts grow as running totals do.
  void end(FileSketch& file);

 private:
  struct Open {
    std::vector<FileSketch> parts;
    std::unordered_map<std::uint64_t, std::size_t> last_parts;  ///< by a pattern's identity
    bool full = false;
    std::uint64_t identity = 0;  ///< of the last row
    std::int64_t runs = 0;       ///< of the last row
    /// All rows, and among the neighbours with one pattern, their steps and the sum of those.
    double rows = 0, steps = 0, rises = 0, falls = 0, growth = 0;
  };

  Open open_;
  std::size_t room_ = 1024;  ///< for further parts in all files, so that memory stays bounded
};

}  // namespace ptm
