#pragma once

// What `analyze` does under either protocol.

#include "commands/rows.hpp"
#include "config/points.hpp"
#include "io/record_layout.hpp"
#include "ptm/analyze.hpp"

namespace ptm {

/// The options and the study together, checked.
struct Analysis {
  /// Throws `InputError`.
  Analysis(const std::vector<RecordFile>& given, const AnalyzeOptions& asked);

  void read(std::size_t file, RecordSink& sink) const;

  const std::vector<RecordFile>& files;
  const AnalyzeOptions& options;
  RecordKind kind = RecordKind::unstated;
  Protocol protocol;
  double level;
  std::optional<Points> points;  ///< the study's one
};

/// Adds `p_value`, `sigmas` and `certified`, and returns the verdict as a sentence.
std::string add_p_value(const RowBuilder& row, double p_value, double level);
/// Sets `meta.assumptions`, and adds them to the summary.
void state_assumptions(Table& table, const std::vector<std::string>& assumptions);

Table analyze_randomized(const Analysis& analysis);

}  // namespace ptm
