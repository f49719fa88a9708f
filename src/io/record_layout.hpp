#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "randomized/sectors.hpp"

namespace ptm {

inline constexpr std::int64_t max_recorded_photons = 100'000;
inline constexpr std::int64_t max_recorded_runs = 1'000'000'000'000'000;

struct DetectorColumn {
  std::string name;
  std::size_t field = 0;
  int side = 0;  ///< 0 for Alice
  int port = 0;  ///< from 1
};

/// The side and port in names such as `a2`, `N2A`, `N_2^A`, and with a mode, `a2_1`.
std::optional<DetectorColumn> parse_detector_name(std::string_view name);

/// Which protocol the records are from.
enum class RecordKind {
  unstated,  ///< the fixed one, unless the columns look like the randomised one's
  fixed,
  randomized,
};

/// What the fields of a file of detector records mean.
struct RecordLayout {
  std::string name;
  std::vector<std::string> field_names;
  int order = 0;
  std::vector<DetectorColumn> detectors;   ///< ports 2 to n, or 1 to 3; several modes may share one
  std::optional<std::size_t> count_field;  ///< makes the file a histogram
  std::optional<std::size_t> circuit_field;  ///< under the randomised protocol

  RecordLayout() = default;
  /// Throws `InputError`, headed by `where`, unless every port of some order is there. Notes the
  /// columns that are not used.
  RecordLayout(std::string file, const std::string& where, std::vector<std::string> names,
               RecordKind kind);

  /// A row as the readers pass it on: the detectors' counts, then the count of runs and the circuit
  /// if it has them.
  [[nodiscard]] std::size_t width() const {
    return detectors.size() + (count_field ? 1 : 0) + (circuit_field ? 1 : 0);
  }
  [[nodiscard]] bool is_circuit(std::size_t slot) const {
    return circuit_field && slot + 1 == width();
  }
  [[nodiscard]] std::size_t field_of(std::size_t slot) const {
    if (slot < detectors.size()) return detectors[slot].field;
    return (is_circuit(slot) ? circuit_field : count_field).value_or(0);
  }
  /// Whether a row has a known circuit, or needs none.
  [[nodiscard]] bool knows_circuit(const std::int64_t* row) const {
    return !circuit_field || place_of_circuit(row[width() - 1]) >= 0;
  }
  [[nodiscard]] std::int64_t limit_of(std::size_t slot) const {
    return slot < detectors.size() ? max_recorded_photons : max_recorded_runs;
  }
  /// What is wrong with a number as the count in a slot, with the remedy; empty if nothing is.
  [[nodiscard]] std::string problem_with(double number, std::size_t slot) const;
};

class RecordSink {
 public:
  virtual ~RecordSink() = default;
  [[nodiscard]] virtual RecordKind kind() const { return RecordKind::unstated; }
  virtual void begin(const RecordLayout& layout) = 0;
  /// Whole rows of `RecordLayout::width` checked counts each.
  virtual void add(std::span<const std::int64_t> rows) = 0;
};

}  // namespace ptm
