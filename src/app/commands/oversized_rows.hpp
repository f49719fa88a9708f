#pragma once

#include <cstddef>
#include <mutex>
#include <string>

namespace ptm {

/// Counts the rows of a sweep that stay empty because they are too large. Thread-safe.
class OversizedRows {
 public:
  /// `reason` is the message of the `TooLarge`.
  void add(std::size_t row, const std::string& reason);
  /// Throws the first row's `TooLarge` if they are all of the `tried` rows that have a state.
  void refuse_if_all(std::size_t tried) const;
  /// Gives the note, if there are any among these rows.
  void tell(std::size_t rows) const;

 private:
  std::mutex mutex_;
  std::size_t count_ = 0, first_ = 0;
  std::string reason_;
};

}  // namespace ptm
