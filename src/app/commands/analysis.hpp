#pragma once

// What `analyze` does under either protocol.

#include "app/commands/rows.hpp"
#include "app/config/points.hpp"
#include "app/records/pattern_stream.hpp"
#include "protocols/statistics/count_statistics.hpp"
#include "ptm/analyze.hpp"

namespace ptm {

/// The options and the study together, checked, and the files as they were read.
class Analysis {
 public:
  /// Throws `InputError`.
  Analysis(const std::vector<RecordFile>& files, const AnalyzeOptions& options);

  /// Reads each file into `stream_for(file)`, and returns the numbers of those that have runs.
  /// Throws `InputError`, also if runs would count twice.
  std::vector<std::size_t> read(const std::function<PatternStream&(std::size_t)>& stream_for);
  /// Adds how each file was read to the metadata and the summary.
  void describe_files(Table& table) const;

  [[nodiscard]] std::size_t file_count() const { return files_.size(); }

  Protocol protocol;
  double level;
  std::optional<Points> points;  ///< the study's one

 private:
  [[nodiscard]] RecordRequest request_for(std::size_t file) const;
  void expect_named_columns() const;

  const std::vector<RecordFile>& files_;
  const AnalyzeOptions& options_;
  RecordKind kind_ = RecordKind::unstated;
  std::vector<RecordLayout> layouts_;
  std::vector<FileSketch> sketches_;
};

/// Adds `p_value`, `sigmas` and `certified`, and returns the verdict as a sentence.
std::string add_p_value(const RowBuilder& row, double p_value, double level, bool contradicted);
/// These set `meta.assumptions` and `meta.detectors`, and add them to the summary.
void state_assumptions(Table& table, const std::vector<std::string>& assumptions);
void show_detectors(Table& table, std::string_view heading, std::span<const int> circuits,
                    std::span<const CountStatistics> statistics);

Table analyze_randomized(Analysis& analysis);

}  // namespace ptm
