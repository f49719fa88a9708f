#pragma once

#include <filesystem>
#include <iosfwd>
#include <span>
#include <string_view>

#include "ptm/backend.hpp"
#include "ptm/cluster.hpp"
#include "ptm/control.hpp"
#include "ptm/study.hpp"
#include "ptm/table.hpp"

namespace ptm {

/// Part `index` of `count` of a study's work, counted from 1.
struct Shard {
  int index = 1;
  int count = 1;

  /// Reads "I/N". Throws `InputError`.
  static Shard parse(std::string_view text);
};

/// Takes a row for each repetition as it is drawn, in the order of rows and repetitions. Its calls
/// come from any thread, one at a time.
class RepetitionSink {
 public:
  virtual ~RepetitionSink() = default;
  /// `head` has the columns and the metadata, in which `rows` says how many will come.
  /// Fewer come if a row turns out to be too large.
  virtual void begin(const Table& head) = 0;
  virtual void add(std::span<const Cell> row) = 0;
  virtual void end() {}
};

/// Writes them as CSV or JSON. It throws `std::ios_base::failure` if the stream fails.
class RepetitionWriter final : public RepetitionSink {
 public:
  RepetitionWriter(std::ostream& out, Format format);

  void begin(const Table& head) override;
  void add(std::span<const Cell> row) override;
  void end() override;

 private:
  void put(std::string_view text);

  std::ostream& out_;
  Format format_;
  Table head_;
  bool empty_ = true;
  int cause_ = 0;  ///< the `errno` of the first write that failed
};

struct RunOptions {
  BackendOptions backend;
  std::filesystem::path store;  ///< where progress is saved and resumed from; empty for nowhere
  Shard shard;
  /// If set, every rank calls `run`. Rank 0 alone uses the store and gets the rows.
  Cluster* cluster = nullptr;
  /// If set, it gets every repetition of the shard. Those in the store are drawn again for it.
  RepetitionSink* repetitions = nullptr;
};

/// Samples the study's experiments: one row for each point and number of runs.
Table run(const Study& study, const RunOptions& options = {}, const Control& control = {});

}  // namespace ptm
