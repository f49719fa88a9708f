#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ptm/control.hpp"
#include "ptm/numbers.hpp"
#include "ptm/record_file.hpp"
#include "ptm/study.hpp"
#include "ptm/table.hpp"

namespace ptm {

struct AnalyzeOptions {
  /// The role of each column in turn, or of some by their header, as "a2=ch2". There is one list
  /// for all files, or one for each.
  std::vector<std::vector<std::string>> columns;
  /// The p-value that certifies. If it is left as it is, a study's `measure.level` holds.
  double level = five_sigma_level;
  std::string protocol = {};  ///< "fixed" or "randomized"; empty for the study's, or else fixed
  std::optional<double> triple_share = {};
  /// It brings the protocol, the apparatus with its calibration, and the state to bet on.
  std::optional<Study> study = {};
  std::vector<int> orders = {};         ///< none, one for all files, or one for each
  std::vector<std::string> where = {};  ///< such as "herald=1": only those rows count
};

/// Estimates, witnesses and the p-value of one data set: files of detector records of any orders.
/// `-` is standard input.
Table analyze(const std::vector<std::filesystem::path>& files, const AnalyzeOptions& options = {},
              const Control& control = {});

Table analyze_records(const std::vector<RecordFile>& files, const AnalyzeOptions& options = {},
                      const Control& control = {});

}  // namespace ptm
