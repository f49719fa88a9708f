#pragma once

#include <cstdint>
#include <iosfwd>
#include <span>

#include "ptm/apparatus.hpp"
#include "ptm/backend.hpp"
#include "ptm/control.hpp"
#include "ptm/study.hpp"
#include "ptm/table.hpp"

namespace ptm {

struct EventOptions {
  int order = 2;                ///< 0 or 3 under the randomised protocol, which draws its circuits
  std::int64_t repetition = 1;  ///< which one to simulate, counted from 1
  BackendOptions backend;
  Ports ports = Ports::from_second;
};

/// Takes simulated detector records as they are drawn.
class EventSink {
 public:
  virtual ~EventSink() = default;
  /// `patterns` has a row for each record that can occur, and lives until `events` returns.
  virtual void begin(const Table& patterns, std::int64_t runs) = 0;
  /// Takes the next runs, each as the number of its row in `patterns`.
  virtual void add(std::span<const std::uint32_t> records) = 0;
};

/// Streams the records of a study with one point and one number of runs. Returns the metadata.
Value events(const Study& study, const EventOptions& options, EventSink& sink,
             const Control& control = {});

/// Writes the records of `events` as they are drawn.
Value write_events(std::ostream& out, Format format, const Study& study,
                   const EventOptions& options, const Control& control = {});

/// One row for each pattern that occurred, with its `count`. Up to 1e9 runs it is the histogram of
/// the records of the same seed, unless the study asks for `multinomial`.
Table event_histogram(const Study& study, const EventOptions& options, const Control& control = {});

}  // namespace ptm
