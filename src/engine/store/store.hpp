#pragma once

#include <memory>
#include <optional>

#include "engine/store/schema.hpp"
#include "engine/store/stored_jobs.hpp"

namespace ptm {

/// Results on disk. Every change is one transaction. While another program keeps the file locked,
/// changes go to a spare store beside it, which is read with it until they can be moved in.
class Store {
 public:
  /// Refuses any file but a store of a known format, or an empty one, without changing it. An
  /// older format is brought up to date with the first change.
  Store(const std::filesystem::path& path, Database::Access access);

  [[nodiscard]] bool empty() const { return empty_ && (!spare_ || spare_->empty()); }
  /// The seed for a study that gives none: the last one that was drawn, else the last one used.
  [[nodiscard]] std::optional<std::int64_t> seed_to_resume() const;
  /// The definitions of all studies that were run.
  [[nodiscard]] std::vector<Value> definitions() const;
  /// Whether one of these rows was begun or has results.
  [[nodiscard]] bool knows_any(const std::vector<RowRecord>& rows) const;
  /// The last study that was run, with its results.
  [[nodiscard]] std::optional<Results> latest() const;
  /// Fills in `results.jobs` with what is stored for its rows. Damaged work is left out, with a
  /// warning, and `begin` removes it.
  void load(Results& results);

  using Jobs = StoredJobs;
  /// Every job, also those of earlier studies.
  [[nodiscard]] Jobs all_jobs() const;

  /// Makes this the latest study, and saves `jobs` with it. Results of earlier studies stay. The
  /// study and rows of `results` must stay as they are until the last `save`.
  void begin(const Results& results, Jobs jobs = {});
  /// Replaces what is stored for these jobs of the study that was begun. If that fails, the next
  /// call tries them again.
  void save(const Jobs& jobs);
  /// Gives a reader two seconds to let the rest be saved, and else says where that is.
  void finish();

 private:
  /// A spare has no `spare_path` of its own.
  Store(const std::filesystem::path& path, Database::Access access,
        std::filesystem::path spare_path);

  [[nodiscard]] Results latest_rows() const;
  void read_jobs(Results& results) const;
  void add_spare_jobs(Results& results) const;
  [[nodiscard]] bool saved() const {
    return !study_unsaved_ && !rows_unsaved_ && !replaces_jobs_ && unsaved_.empty();
  }
  void write_changes() const;
  void save_to_spare(const Jobs& jobs);

  Database database_;
  bool empty_;
  mutable bool damaged_ = false;  ///< whether a read has met damaged work
  const Results* begun_ = nullptr;
  bool study_unsaved_ = false, rows_unsaved_ = false;
  bool replaces_jobs_ = false;  ///< whether `unsaved_` is to take the place of all stored jobs
  Jobs unsaved_;
  std::filesystem::path spare_path_;
  std::unique_ptr<Store> spare_;
};

}  // namespace ptm
