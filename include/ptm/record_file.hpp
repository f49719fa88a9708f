#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace ptm {

/// One column of a table of detector records. Its name says what it holds, as a file's header does.
struct RecordColumn {
  std::string name;
  /// One number for each row, with NaN where it is missing. The caller keeps them alive.
  std::span<const double> values;
  /// For a column of text, these are its distinct entries, and `values` holds indices into them.
  std::vector<std::string> texts = {};
};

/// A table of detector records: a file on disk, the bytes of such a file, or columns in memory.
struct RecordFile {
  std::filesystem::path path;  ///< For a table in memory, this is only its name in messages.
  std::optional<std::string_view> content = {};
  std::optional<std::vector<RecordColumn>> columns = {};

  [[nodiscard]] bool in_memory() const { return content || columns; }
};

}  // namespace ptm
