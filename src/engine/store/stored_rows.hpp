#pragma once

// The tables `studies` and `rows`. All of this is used within a transaction.

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/store/database.hpp"
#include "engine/store/results.hpp"

namespace ptm {

/// Takes a row, with its swept values as a JSON list.
using RowVisitor = std::function<void(const RowRecord& row, std::string_view swept)>;

/// Gathers stored rows. Their swept values stay text until they are asked for, which is far
/// smaller.
class RowGatherer {
 public:
  explicit RowGatherer(std::size_t expected);

  void add(const RowRecord& row, std::string_view swept);
  [[nodiscard]] const std::vector<RowRecord>& rows() const { return rows_; }
  /// Leaves this empty. `store` is named if a row's values turn out to be damaged.
  RowList finish(StudyRecord study, std::string store);

 private:
  std::vector<RowRecord> rows_;
  std::string texts_;
  std::vector<std::size_t> starts_{0};
};

/// The last study. Its `sampler_version` is the lowest of all studies.
StudyRecord read_study(const Database& database);
/// The definitions of the sound studies that were run under this version of the sampler.
std::vector<Value> read_definitions(const Database& database, std::int64_t sampler_version);
void read_rows(const Database& database, const RowVisitor& visit);
bool holds_rows(const Database& database, const RowList& list);

/// Appends the study, and removes damaged ones.
void write_study(const Database& database, const StudyRecord& study);
/// Replaces the rows.
void write_rows(const Database& database, const RowList& list);

}  // namespace ptm
