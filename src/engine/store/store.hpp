#pragma once

#include <optional>
#include <utility>

#include "engine/store/database.hpp"
#include "engine/store/results.hpp"

namespace ptm {

inline constexpr int store_format = 2;

/// Results on disk; docs/large-studies.md has the schema. Every change is one transaction.
class Store {
 public:
  /// Refuses any file but a store of a known format, or an empty one, without changing it. An
  /// older format is brought up to date when results are first added.
  Store(const std::filesystem::path& path, Database::Access access);

  /// The seed for a study that gives none: the last one that was drawn, else the last one used.
  [[nodiscard]] std::optional<std::int64_t> seed_to_resume() const;
  /// The definitions of all studies that were run.
  [[nodiscard]] std::vector<Value> definitions() const;
  /// Whether one of these rows was begun or has results.
  [[nodiscard]] bool knows_any(const std::vector<RowRecord>& rows) const;
  /// The last study that was run, with its results.
  [[nodiscard]] std::optional<Results> latest() const;
  /// Fills in `results.jobs` with what is stored for its rows.
  void load(Results& results) const;

  using Jobs = std::vector<std::pair<std::string, JobRecord>>;
  /// Every job, also those of earlier studies.
  [[nodiscard]] Jobs all_jobs() const;

  /// Makes this the latest study, and saves `jobs` with it. Results of earlier studies stay.
  void begin(const Results& results, const Jobs& jobs = {});
  /// Replaces what is stored for these jobs of the study that was begun.
  void save(const Jobs& jobs);

 private:
  [[nodiscard]] std::optional<Results> latest_rows() const;
  [[nodiscard]] SharedProtocol protocol_of(std::int64_t study,
                                           const std::vector<int>& orders) const;
  void read_jobs(Results& results) const;
  class JobReader;
  [[nodiscard]] std::int64_t format() const;
  void write_jobs(const Jobs& jobs);
  [[noreturn]] void damaged() const;

  Database database_;
  bool empty_;
  std::string fresh_quantities_;  ///< what this release's pieces hold for the study that was begun
};

}  // namespace ptm
