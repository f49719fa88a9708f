#include "engine/store/schema.hpp"

#include <fmt/format.h>

#include "engine/store/earlier_formats.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr std::int64_t application_id = 0x70746D73;  // "ptms"

/// A new store starts in format 1 too, so that all stores get their tables in the same way.
constexpr const char* first_tables = R"(
CREATE TABLE studies (
  id INTEGER PRIMARY KEY, name TEXT NOT NULL, definition TEXT NOT NULL, seed INTEGER NOT NULL,
  seed_drawn INTEGER NOT NULL, repetitions INTEGER NOT NULL, orders TEXT NOT NULL,
  swept TEXT NOT NULL, program_version TEXT NOT NULL);
CREATE TABLE rows (
  position INTEGER PRIMARY KEY, job TEXT NOT NULL, swept TEXT NOT NULL, runs INTEGER NOT NULL,
  level REAL NOT NULL, method TEXT NOT NULL);
CREATE TABLE jobs (job TEXT PRIMARY KEY, runs INTEGER NOT NULL, moments TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE pieces (
  job TEXT NOT NULL, first_repetition INTEGER NOT NULL, repetitions INTEGER NOT NULL,
  first_run INTEGER NOT NULL, runs INTEGER NOT NULL, totals TEXT NOT NULL,
  PRIMARY KEY (job, first_repetition, repetitions, first_run, runs)) WITHOUT ROWID;
)";

/// Old pieces keep an empty list of names, since the orders of a job are known only once a study
/// asks for it.
constexpr const char* to_format_two =
    "ALTER TABLE pieces ADD COLUMN quantities TEXT NOT NULL DEFAULT ''";

constexpr const char* to_format_three = R"(
ALTER TABLE studies ADD COLUMN protocol TEXT NOT NULL DEFAULT '';
ALTER TABLE studies ADD COLUMN checksum INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD COLUMN pieces INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD COLUMN checksum INTEGER NOT NULL DEFAULT 0;
ALTER TABLE pieces ADD COLUMN checksum INTEGER NOT NULL DEFAULT 0;
CREATE TABLE seal (studies INTEGER, rows INTEGER);
UPDATE studies SET protocol = {};
UPDATE studies SET checksum = {};
UPDATE pieces SET checksum = {};
)";

/// A damaged study keeps its checksum, which then fails in the new format too.
constexpr const char* to_format_four = R"(
ALTER TABLE studies ADD COLUMN order_runs TEXT NOT NULL DEFAULT '{{}}';
ALTER TABLE studies ADD COLUMN sampler_version INTEGER NOT NULL DEFAULT 1;
ALTER TABLE studies ADD COLUMN plan_goal TEXT NOT NULL DEFAULT '';
ALTER TABLE jobs ADD COLUMN too_large TEXT NOT NULL DEFAULT '';
ALTER TABLE jobs ADD COLUMN plan TEXT NOT NULL DEFAULT '';
UPDATE studies SET checksum = {} WHERE checksum = {};
)";

/// The keys are hashes. In tables with row ids, a save appends its records, and touches only the
/// small indexes at random.
constexpr const char* copy_jobs = R"(
CREATE TABLE new_jobs (
  job TEXT NOT NULL UNIQUE, runs INTEGER NOT NULL, moments TEXT NOT NULL, pieces INTEGER NOT NULL,
  checksum INTEGER NOT NULL, too_large TEXT NOT NULL, plan TEXT NOT NULL);
CREATE TABLE new_pieces (
  job TEXT NOT NULL, first_repetition INTEGER NOT NULL, repetitions INTEGER NOT NULL,
  first_run INTEGER NOT NULL, runs INTEGER NOT NULL, totals TEXT NOT NULL,
  quantities TEXT NOT NULL, checksum INTEGER NOT NULL);
INSERT OR IGNORE INTO new_jobs SELECT * FROM jobs WHERE {};
INSERT OR IGNORE INTO new_pieces SELECT * FROM pieces NOT INDEXED WHERE {};
DROP TABLE jobs;
DROP TABLE pieces;
ALTER TABLE new_jobs RENAME TO jobs;
ALTER TABLE new_pieces RENAME TO pieces;
CREATE INDEX pieces_of_jobs ON pieces (job);
)";

constexpr const char* count_pieces = R"(
UPDATE jobs SET pieces = (SELECT count(*) FROM pieces WHERE pieces.job = jobs.job);
UPDATE jobs SET checksum = {};
)";

/// It adds 40 bits of each record, so that the sum cannot overflow.
std::string table_checksum(std::string_view table, int format = store_format) {
  return fmt::format("(SELECT sum({} >> 24) FROM {})",
                     table == "rows" ? "ptm_checksum(position, job, swept, runs, level, method)"
                                     : study_checksum(format),
                     table);
}

}  // namespace

int format_of_store(const Database& database) {
  // SQLite takes a file of one byte for an empty database.
  if (database.integer_of("SELECT count(*) FROM sqlite_master") == 0 &&
      std::filesystem::file_size(database.name()) == 0)
    return 0;
  if (database.integer_of("PRAGMA application_id") != application_id) {
    throw InputError(
        fmt::format("{}: this is not a ptm store, and it was left untouched; choose another path",
                    database.name()));
  }
  const std::int64_t format = database.integer_of("PRAGMA user_version");
  if (format > store_format) {
    throw InputError(
        fmt::format("{}: the store has format version {}, from a newer ptm, and this one reads "
                    "up to {}; upgrade ptm",
                    database.name(), format, store_format));
  }
  // A damaged version must not turn the checks off.
  const bool sealed = database.integer_of("SELECT 1 FROM sqlite_master WHERE name = 'seal'") == 1;
  const bool versioned =
      database.integer_of(
          "SELECT 1 FROM pragma_table_info('studies') WHERE name = 'sampler_version'") == 1;
  if (format < 1 || sealed != (format >= 3) || versioned != (format >= 4))
    fail_as_damaged(database.name());
  return static_cast<int>(format);
}

void update_format(const Database& database) {
  const std::int64_t format = database.integer_of("PRAGMA user_version");
  if (format == store_format) return;
  if (format < 1)
    database.execute(fmt::format("PRAGMA application_id = {};{}", application_id, first_tables));
  if (format < 2) database.execute(to_format_two);
  if (format < 3) {
    database.execute(
        fmt::format(to_format_three, protocol_by_orders, study_checksum(3), piece_checksum("job")));
    database.execute(fmt::format(count_pieces, job_checksum("job", 3)));
  }
  database.execute(fmt::format(to_format_four, study_checksum(), study_checksum(3)));
  database.execute(fmt::format(copy_jobs, "1", "1"));
  seal(database);
  database.execute(fmt::format("PRAGMA user_version = {}", store_format));
}

void drop_damaged_jobs(const Database& database) {
  database.execute(fmt::format(
      copy_jobs, "checksum = " + job_checksum("job"),
      fmt::format("checksum = {} AND job IN (SELECT job FROM new_jobs)", piece_checksum("job"))));
  database.execute(fmt::format(count_pieces, job_checksum("job")));
}

std::string study_checksum(int format) {
  return fmt::format(
      "ptm_checksum(id, name, definition, seed, seed_drawn, repetitions, orders, swept, "
      "program_version, protocol{})",
      format < 4 ? "" : ", order_runs, sampler_version, plan_goal");
}

std::string job_checksum(std::string_view job, int format) {
  std::string drawn = fmt::format("ptm_checksum({}, runs, moments, pieces)", job);
  if (format < 4) return drawn;
  return fmt::format(
      "(CASE too_large || plan WHEN '' THEN {} ELSE ptm_checksum({}, runs, moments, pieces, "
      "too_large, plan) END)",
      drawn, job);
}

std::string piece_checksum(std::string_view job) {
  return fmt::format(
      "ptm_checksum({}, first_repetition, repetitions, first_run, runs, totals, quantities)", job);
}

void seal(const Database& database) {
  database.execute(fmt::format("DELETE FROM seal; INSERT INTO seal VALUES ({}, {})",
                               table_checksum("studies"), table_checksum("rows")));
}

bool is_intact(const Database& database, std::string_view table) {
  const int format = format_of_store(database);
  return format < 3 || database.integer_of(fmt::format("SELECT {} = {} FROM seal", table,
                                                       table_checksum(table, format))) == 1;
}

void fail_as_damaged(std::string_view store, std::string_view remedy) {
  throw InputError(fmt::format("{}: the store is damaged; {}", store, remedy));
}

}  // namespace ptm
