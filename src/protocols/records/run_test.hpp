#pragma once

// What a protocol is told of recorded runs, so that it can check and test them.

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "physics/optics/circuit_id.hpp"
#include "ptm/certify.hpp"

namespace ptm {

/// A circuit, with the number from 1 to 127 by which records name it.
struct LabelledCircuit {
  CircuitId id;
  int label;
};

/// The circuits among which a random choice picks one for each run. Such runs are recorded at all
/// ports, with the label of their circuit. Without any, each recording has the circuit of one
/// order.
struct CircuitChoice {
  std::span<const LabelledCircuit> circuits = {};  ///< all with the same number of ports
  std::string_view column = {};                    ///< the name of the labels in records

  [[nodiscard]] bool at_random() const { return !circuits.empty(); }
  [[nodiscard]] int ports() const { return circuits.front().id.ports(); }
  /// The place of a label among `circuits`, or -1.
  [[nodiscard]] int place_of(std::int64_t label) const {
    // A reader asks this for every row, and a branch would be mispredicted.
    int place = -1;
    for (int i = 0; i < std::ssize(circuits); ++i)
      place += (i + 1) * static_cast<int>(label == circuits[i].label);
    return place;
  }
  /// Such as "12, 13, 23 or 123".
  [[nodiscard]] std::string describe_labels() const {
    std::string text;
    for (const LabelledCircuit& one : circuits)
      text += (text.empty()               ? ""
               : &one == &circuits.back() ? " or "
                                          : ", ") +
              std::to_string(one.label);
    return text;
  }
};

/// One file or histogram of runs.
struct Recording {
  struct Detector {
    int side;          ///< 0 for Alice
    int port;          ///< from 1
    std::string name;  ///< such as "a2", or "a2_h" where a port has a detector for each mode
  };

  std::string name;
  int order = 0;                         ///< the number of ports on a side
  bool in_order = false;                 ///< whether its runs come one by one, as they happened
  std::vector<Detector> detectors = {};  ///< by side and port; port 1 may be missing on both sides
};

/// One protocol's checks and test, on runs as they come. It keeps only sums.
class RunTest {
 public:
  virtual ~RunTest() = default;

  /// Starts a recording. One without runs gets no `end`, and counts for nothing.
  virtual void begin(const Recording& recording) = 0;
  /// Takes runs with one pattern, which has a count for each of the recording's detectors. Throws
  /// `InputError` if the apparatus cannot give it.
  virtual void add(std::span<const std::int64_t> counts, CircuitId circuit, std::int64_t runs) = 0;
  /// In a recording that is in order, runs are gathered by pattern between two pauses. This marks a
  /// pause, and returns the number of runs until the next. The first comes before any run.
  virtual std::int64_t pause() = 0;
  /// Also takes the runs of a recording that is in order one by one, as the rows of
  /// `RunStream::add`.
  virtual void follow(std::span<const std::int64_t> rows) = 0;
  /// Ends a recording. With `lacks_first_ports`, some count at port 1 was missing, and passed as 0.
  virtual void end(bool lacks_first_ports) = 0;

  /// The verdict on all recordings, without its protocol's name and its notes.
  [[nodiscard]] virtual Verdict verdict(double level) const = 0;
};

}  // namespace ptm
