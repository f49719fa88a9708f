#include "engine/store/store.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <unordered_set>

#include "base/runtime/activity.hpp"
#include "base/runtime/text.hpp"
#include "engine/store/earlier_formats.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

using Statement = Database::Statement;

constexpr std::int64_t application_id = 0x70746D73;  // "ptms"

constexpr const char* schema = R"(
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
  quantities TEXT NOT NULL,
  PRIMARY KEY (job, first_repetition, repetitions, first_run, runs)) WITHOUT ROWID;
)";

/// A program that reads the other tables need not know this one, so the format does not depend on
/// it.
constexpr const char* protocols_table =
    "CREATE TABLE IF NOT EXISTS protocols (study INTEGER PRIMARY KEY, name TEXT NOT NULL)";

template <class Items>
std::string json_list(const Items& items) {
  return to_json(Value::list({items.begin(), items.end()}));
}

bool same_rows(const std::vector<RowRecord>& left, const std::vector<RowRecord>& right) {
  return std::equal(
      left.begin(), left.end(), right.begin(), right.end(),
      [](const RowRecord& a, const RowRecord& b) { return a.job == b.job && a.swept == b.swept; });
}

}  // namespace

Store::Store(const std::filesystem::path& path, Database::Access access)
    : database_(path, access), empty_(database_.integer_of("PRAGMA page_count") == 0) {
  // Jobs are filed by hash, so a save touches pages all over the file.
  database_.execute("PRAGMA cache_size = -65536");
  // SQLite takes a file of one byte for an empty database.
  if (empty_ && std::filesystem::file_size(path) == 0) return;
  if (database_.integer_of("PRAGMA application_id") != application_id) {
    throw InputError(
        fmt::format("{}: this is not a ptm store, and it was left untouched; choose another path",
                    database_.name()));
  }
  if (format() > store_format) {
    throw InputError(
        fmt::format("{}: the store has format version {}, from a newer ptm, and this one reads "
                    "up to {}; upgrade ptm",
                    database_.name(), format(), store_format));
  }
}

std::int64_t Store::format() const { return database_.integer_of("PRAGMA user_version"); }

void Store::damaged() const {
  throw InputError(fmt::format("{}: the store is damaged; restore a copy, or start a new one",
                               database_.name()));
}

std::optional<std::int64_t> Store::seed_to_resume() const {
  if (empty_) return {};
  return database_.integer_of("SELECT seed FROM studies ORDER BY seed_drawn DESC, id DESC LIMIT 1");
}

std::vector<Value> Store::definitions() const {
  std::vector<Value> all;
  if (empty_) return all;
  for (Statement study(database_, "SELECT definition FROM studies"); study.next();) {
    try {
      all.push_back(from_json(study.text(0)));
    } catch (const InputError&) {
      damaged();
    }
  }
  return all;
}

bool Store::knows_any(const std::vector<RowRecord>& rows) const {
  if (empty_) return false;
  std::unordered_set<std::string_view> wanted;
  for (const RowRecord& row : rows) wanted.insert(row.job);
  wanted.erase(undefined_job);
  for (Statement job(database_, "SELECT job FROM rows UNION ALL SELECT job FROM jobs");
       job.next();) {
    if (wanted.contains(job.text(0))) return true;
  }
  return false;
}

SharedProtocol Store::protocol_of(std::int64_t study, const std::vector<int>& orders) const {
  std::string name = unnamed_protocol(orders);
  if (database_.integer_of("SELECT count(*) FROM sqlite_master WHERE name = 'protocols'") > 0) {
    Statement named(database_, "SELECT name FROM protocols WHERE study = ?");
    if (named.with({study}).next()) name = named.text(0);
  }
  if (find_protocol(name) == nullptr) {
    throw InputError(fmt::format(
        "{}: the store holds results of the protocol `{}`, which this ptm lacks; upgrade ptm",
        database_.name(), name));
  }
  SharedProtocol protocol = make_protocol({.name = name}, orders);
  if (protocol->orders != orders || protocol->series().empty()) damaged();
  return protocol;
}

std::optional<Results> Store::latest_rows() const {
  if (empty_) return {};
  Statement study(database_,
                  "SELECT name, definition, seed, seed_drawn, repetitions, orders, swept, "
                  "program_version, id FROM studies ORDER BY id DESC LIMIT 1");
  if (!study.next()) damaged();
  const auto list_in = [&](const Statement& statement, int column) {
    try {
      return from_json(statement.text(column));
    } catch (const InputError&) {
      damaged();
    }
  };
  Results results{{study.text(0),
                   study.text(1),
                   study.integer(2),
                   study.integer(3) != 0,
                   study.integer(4),
                   {},
                   {},
                   study.text(7)}};
  const Value orders = list_in(study, 5), swept = list_in(study, 6);
  if (!orders.is_list()) damaged();
  std::vector<int> measured;
  for (const Value& order : orders.items()) {
    const int lower = measured.empty() ? 1 : measured.back();
    if (!order.is_number() || order.number() < lower + 1 || order.number() > 1000) damaged();
    measured.push_back(static_cast<int>(order.number()));
  }
  results.study.protocol = protocol_of(study.integer(8), measured);
  for (const Value& path : swept.items()) results.study.swept.push_back(to_text(path.cell()));
  for (Statement rows(database_,
                      "SELECT job, swept, runs, level, method FROM rows ORDER BY position");
       rows.next();) {
    interruption_point();
    const auto method =
        std::find(method_names.begin(), method_names.end(), rows.text(4)) - method_names.begin();
    RowRecord& row = results.rows.emplace_back(
        RowRecord{rows.text(0), {}, rows.integer(2), rows.real(3), static_cast<Method>(method)});
    const Value values = list_in(rows, 1);
    for (const Value& value : values.items()) row.swept.push_back(value.cell());
    if (method == std::ssize(method_names) || row.runs < 1 || !level_argument.holds(row.level) ||
        row.swept.size() != results.study.swept.size())
      damaged();
  }
  return results;
}

std::optional<Results> Store::latest() const {
  std::optional<Results> results;
  database_.transaction([&] {
    results = latest_rows();
    if (results) read_jobs(*results);
  });
  return results;
}

/// It lives within one transaction.
class Store::JobReader {
 public:
  explicit JobReader(const Store& store)
      : store_(store),
        pieces_(
            store.database_,
            fmt::format("SELECT first_repetition, repetitions, first_run, runs, totals, {} FROM "
                        "pieces WHERE job = ?",
                        store.format() == 1 ? "''" : "quantities")
                .c_str()) {}

  /// Without this, pieces of format 1 get an empty layout, which serves only to store them again.
  void expect(const ProtocolModel& protocol) {
    layouts_[""] = std::make_shared<const TotalsLayout>(format_one_layout(protocol.orders));
    tallies_ = protocol.part_tallies();
  }

  /// `job` stands on a row of the table `jobs`.
  JobRecord read(const Statement& job) {
    const std::int64_t runs = job.integer(1);
    if (runs < 1) store_.damaged();
    JobRecord record{{}, Ledger(runs)};
    const std::string moments = job.text(2);
    for (const std::string_view digits : split(moments, ' ')) {
      if (std::from_chars(digits.data(), digits.data() + digits.size(),
                          record.moments.emplace_back())
              .ec != std::errc())
        store_.damaged();
    }
    for (pieces_.with({job.text(0)}); pieces_.next();) record.ledger.adopt(next_piece(runs));
    return record;
  }

 private:
  Piece next_piece(std::int64_t runs) {
    const Int128 first = Int128{pieces_.integer(0)} * runs + pieces_.integer(2);
    Piece piece{{first, first + Int128{pieces_.integer(1)} * pieces_.integer(3)},
                pieces_.integer(3) == runs,
                {}};
    if (piece.whole) piece.layout = layout_of(pieces_.text(5));
    std::optional<std::size_t> size = tallies_;
    if (piece.whole)
      size = piece.layout->size() > 0 ? std::optional(piece.layout->size()) : std::nullopt;
    if (first < 0 || piece.span.last <= first || !parse_totals(pieces_.text(4), piece.totals) ||
        (size && piece.totals.size() != *size))
      store_.damaged();
    return piece;
  }

  std::shared_ptr<const TotalsLayout> layout_of(const std::string& text) {
    auto& known = layouts_[text];
    if (known) return known;
    const std::optional<TotalsLayout> layout = TotalsLayout::parse(text);
    if (!layout) store_.damaged();
    return known = std::make_shared<const TotalsLayout>(*layout);
  }

  const Store& store_;
  Statement pieces_;
  std::map<std::string, std::shared_ptr<const TotalsLayout>> layouts_{
      {"", std::make_shared<const TotalsLayout>()}};
  std::optional<std::size_t> tallies_;  ///< how many a part of a repetition must have
};

void Store::read_jobs(Results& results) const {
  Statement job(database_, "SELECT job, runs, moments FROM jobs WHERE job = ?");
  JobReader reader(*this);
  reader.expect(*results.study.protocol);
  results.jobs.resize(results.rows.size());
  for (std::size_t i = 0; i < results.rows.size(); ++i) {
    interruption_point();
    if (!job.with({results.rows[i].job}).next()) {
      results.jobs[i] = {{}, Ledger(results.rows[i].runs)};
      continue;
    }
    results.jobs[i] = reader.read(job);
    if (results.jobs[i].moments.size() != results.study.protocol->series().size()) damaged();
  }
}

void Store::load(Results& results) const {
  if (!empty_) database_.transaction([&] { read_jobs(results); });
}

Store::Jobs Store::all_jobs() const {
  Jobs jobs;
  if (empty_) return jobs;
  database_.transaction([&] {
    Statement job(database_, "SELECT job, runs, moments FROM jobs");
    JobReader reader(*this);
    while (job.next()) {
      interruption_point();
      jobs.emplace_back(job.text(0), reader.read(job));
    }
  });
  return jobs;
}

void Store::begin(const Results& results, const Jobs& jobs) {
  const std::optional<Results> before = latest_rows();
  const StudyRecord& study = results.study;
  fresh_quantities_ = study.protocol->layout().text();
  const bool rows_kept = before && same_rows(before->rows, results.rows);
  if (rows_kept && before->study == study && jobs.empty()) return;
  database_.transaction([&] {
    if (empty_) {
      database_.execute(fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {};{}",
                                    application_id, store_format, schema));
    }
    if (!before || before->study != study) {
      Statement(database_, "INSERT INTO studies VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)")
          .run({study.name, study.definition, study.seed, study.seed_drawn, study.repetitions,
                json_list(study.protocol->orders), json_list(study.swept), study.program_version});
      database_.execute(protocols_table);
      Statement(database_, "INSERT OR REPLACE INTO protocols VALUES (last_insert_rowid(), ?)")
          .run({std::string(study.protocol->kind.name)});
    }
    if (!rows_kept) database_.execute("DELETE FROM rows");
    Statement insert(database_, "INSERT INTO rows VALUES (NULL, ?, ?, ?, ?, ?)");
    for (std::size_t i = 0; !rows_kept && i < results.rows.size(); ++i) {
      interruption_point();
      const RowRecord& row = results.rows[i];
      insert.run(
          {row.job, json_list(row.swept), row.runs, row.level, std::string(name_of(row.method))});
    }
    write_jobs(jobs);
  });
  empty_ = false;
}

void Store::save(const Jobs& jobs) {
  if (!jobs.empty()) database_.transaction([&] { write_jobs(jobs); });
}

void Store::write_jobs(const Jobs& jobs) {
  if (jobs.empty()) return;
  if (format() == 1)
    database_.execute(fmt::format("{}; PRAGMA user_version = 2", format_one_migration));
  Statement put_job(database_, "INSERT OR REPLACE INTO jobs VALUES (?, ?, ?)");
  Statement clear(database_, "DELETE FROM pieces WHERE job = ?");
  Statement put_piece(database_, "INSERT OR REPLACE INTO pieces VALUES (?, ?, ?, ?, ?, ?, ?)");
  for (const auto& [key, job] : jobs) {
    const std::int64_t runs = job.ledger.runs();
    put_job.run({key, runs, fmt::to_string(fmt::join(job.moments, " "))});
    clear.run({key});
    for (const Piece& piece : job.ledger.pieces()) {
      const Int128 length = piece.span.last - piece.span.first;
      const auto narrow = [](Int128 value) { return static_cast<std::int64_t>(value); };
      put_piece.run({key, narrow(piece.span.first / runs), narrow(piece.whole ? length / runs : 1),
                     narrow(piece.span.first % runs), narrow(piece.whole ? runs : length),
                     totals_text(piece.totals),
                     !piece.whole   ? ""
                     : piece.layout ? piece.layout->text()
                                    : fresh_quantities_});
    }
  }
}

}  // namespace ptm
