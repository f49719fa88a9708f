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
UPDATE jobs SET pieces = (SELECT count(*) FROM pieces WHERE pieces.job = jobs.job);
UPDATE jobs SET checksum = {};
UPDATE pieces SET checksum = {};
)";

/// It adds 40 bits of each record, so that the sum cannot overflow.
std::string table_checksum(std::string_view table) {
  return fmt::format(
      "(SELECT sum({} >> 24) FROM {})",
      table == "rows" ? "ptm_checksum(position, job, swept, runs, level, method)" : study_checksum,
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
  if (format < 1 || sealed != (format >= 3)) fail_as_damaged(database);
  return static_cast<int>(format);
}

void update_format(const Database& database) {
  const std::int64_t format = database.integer_of("PRAGMA user_version");
  if (format == store_format) return;
  if (format < 1)
    database.execute(fmt::format("PRAGMA application_id = {};{}", application_id, first_tables));
  if (format < 2) database.execute(to_format_two);
  database.execute(fmt::format(to_format_three, protocol_by_orders, study_checksum,
                               job_checksum("job"), piece_checksum("job")));
  seal(database);
  database.execute(fmt::format("PRAGMA user_version = {}", store_format));
}

std::string job_checksum(std::string_view job) {
  return fmt::format("ptm_checksum({}, runs, moments, pieces)", job);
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
  return format_of_store(database) < 3 ||
         database.integer_of(
             fmt::format("SELECT {} = {} FROM seal", table, table_checksum(table))) == 1;
}

void fail_as_damaged(const Database& database, std::string_view remedy) {
  throw InputError(fmt::format("{}: the store is damaged; {}", database.name(), remedy));
}

}  // namespace ptm
