#pragma once

#include "app/records/record_layout.hpp"

namespace ptm {

/// Checks that a file's first rows fit the roles of its columns. If they do not, it throws
/// `InputError` with the `--columns` line that would settle the matter. Roles that the user gave
/// settle a doubt, but do not outweigh what the rows prove.
class LayoutAudit {
 public:
  explicit LayoutAudit(RecordLayout layout) : layout_(std::move(layout)) {}

  [[nodiscard]] bool wants_rows() const { return open_; }
  /// Takes all fields of a row that was admitted, with NaN for a field without a number.
  void add(std::span<const double> fields);
  /// Makes the checks, if the file ended before enough rows had come.
  void finish();

 private:
  using Column = std::vector<double>;

  void check_count(std::size_t field, std::size_t patterns) const;
  void check_detectors_are_no_counters() const;
  void check_distinct_rows() const;
  void check_matrix() const;
  void check_pixels() const;
  /// Each row's total of counts, from this port on.
  [[nodiscard]] Column totals(int first_port) const;
  [[nodiscard]] std::vector<Column> patterns() const;
  [[nodiscard]] std::string flag_with(std::size_t field, const char* role) const;
  [[noreturn]] void refuse(const std::string& problem) const;

  RecordLayout layout_;
  bool open_ = true;
  std::vector<Column> columns_;
  std::size_t rows_ = 0;
};

}  // namespace ptm
