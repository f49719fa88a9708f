#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <iosfwd>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ptm/table.hpp"

namespace ptm {

/// Keeps rows that come in any order, in about nine bytes a cell. All but the last few megabytes go
/// to a file without a name, which the system removes however the process ends.
class RowSpool {
 public:
  /// Without a `folder` for that file, everything stays in memory.
  RowSpool(std::size_t rows, std::filesystem::path folder);
  ~RowSpool();
  RowSpool(const RowSpool&) = delete;
  RowSpool& operator=(const RowSpool&) = delete;

  [[nodiscard]] std::size_t size() const { return starts_.size(); }
  /// Thread-safe.
  void put(std::size_t index, std::span<const Cell> row);
  /// Thread-safe once all rows are there.
  [[nodiscard]] std::vector<Cell> at(std::size_t index) const;

 private:
  void flush();
  [[noreturn]] void fail() const;

  std::filesystem::path folder_;
  int file_ = -1;
  std::uint64_t flushed_ = 0;  ///< the bytes in the file, which `tail_` follows
  std::string tail_;
  std::vector<std::uint64_t> starts_;
  std::vector<std::uint32_t> lengths_;
  std::mutex mutex_;
};

/// A result whose rows need not fit in memory.
struct SpooledTable {
  SpooledTable(Table without_rows, std::size_t count, const std::filesystem::path& folder)
      : head(std::move(without_rows)), rows(std::make_unique<RowSpool>(count, folder)) {}

  Table head;  ///< all but the rows
  /// A row that is shorter than the columns ends in undefined cells.
  std::unique_ptr<RowSpool> rows;
  std::vector<std::size_t> dropped = {};  ///< the places that `drop` has taken out, in its order

  /// Takes out a column that turned out not to be needed.
  void drop(std::string_view column);
  [[nodiscard]] std::vector<Cell> row(std::size_t index) const;
  [[nodiscard]] Table whole() const;
};

/// As for a `Table`, on the command's threads and with progress.
void write(std::ostream& out, const SpooledTable& table, Format format);

}  // namespace ptm
