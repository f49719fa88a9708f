#include "engine/store/store.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>

#include "base/runtime/activity.hpp"
#include "engine/store/earlier_formats.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

using Statement = Database::Statement;

/// Each waits a tenth of a second for the lock.
constexpr int final_attempts = 20;

template <class Items>
std::string json_list(const Items& items) {
  return to_json(Value::list({items.begin(), items.end()}));
}

bool same_rows(const std::vector<RowRecord>& left, const std::vector<RowRecord>& right) {
  return std::equal(
      left.begin(), left.end(), right.begin(), right.end(),
      [](const RowRecord& a, const RowRecord& b) { return a.job == b.job && a.swept == b.swept; });
}

Value stored_json(const Database& database, const std::string& text) try {
  return from_json(text);
} catch (const InputError&) {
  fail_as_damaged(database);
}

SharedProtocol stored_protocol(const Database& database, const std::string& name,
                               const Value& orders) {
  if (find_protocol(name) == nullptr) {
    throw InputError(fmt::format(
        "{}: the store holds results of the protocol `{}`, which this ptm lacks; upgrade ptm",
        database.name(), name));
  }
  if (!orders.is_list()) fail_as_damaged(database);
  std::vector<int> measured;
  for (const Value& order : orders.items()) {
    const int lower = measured.empty() ? 1 : measured.back();
    if (!order.is_number() || order.number() < lower + 1 || order.number() > 1000)
      fail_as_damaged(database);
    measured.push_back(static_cast<int>(order.number()));
  }
  SharedProtocol protocol = make_protocol({.name = name}, measured);
  if (protocol->orders != measured || protocol->series().empty()) fail_as_damaged(database);
  return protocol;
}

}  // namespace

Store::Store(const std::filesystem::path& path, Database::Access access)
    : Store(path, access, spare_of(path)) {
  try {
    if (exists(spare_path_)) spare_.reset(new Store(spare_path_, access, {}));
  } catch (const std::runtime_error&) {
    // The writer may just have moved it in.
    if (exists(spare_path_)) throw;
  }
  if (spare_ && access == Database::Access::read) {
    warn(fmt::format("{} holds the newest work of {}, and is read with it; keep the two together",
                     spare_path_.string(), database_.name()));
  }
}

Store::Store(const std::filesystem::path& path, Database::Access access,
             std::filesystem::path spare_path)
    : database_(path, access), spare_path_(std::move(spare_path)) {
  // Jobs are filed by hash, so a save touches pages all over the file.
  database_.execute("PRAGMA cache_size = -65536; PRAGMA cell_size_check = ON");
  int format = 0;
  database_.read([&] { format = format_of_store(database_); });
  empty_ = format == 0;
  if (auto& lock = database_.lock(); lock && !empty_ && format < 3)
    lock->exclude_earlier_releases();
}

std::optional<std::int64_t> Store::seed_to_resume() const {
  if (empty_) return {};
  if (!is_intact(database_, "studies")) {
    fail_as_damaged(database_,
                    "set sampling.seed to the seed that the first run printed, which repairs it");
  }
  return database_.integer_of("SELECT seed FROM studies ORDER BY seed_drawn DESC, id DESC LIMIT 1");
}

std::vector<Value> Store::definitions() const {
  std::vector<Value> all;
  if (empty_) return all;
  const bool checked = format_of_store(database_) >= 3;
  for (Statement study(database_,
                       fmt::format("SELECT definition FROM studies WHERE {} = {}",
                                   checked ? "checksum" : "1", checked ? study_checksum : "1"));
       study.next();)
    all.push_back(stored_json(database_, study.text(0)));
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

Results Store::latest_rows() const {
  Statement study(database_,
                  fmt::format("SELECT name, definition, seed, seed_drawn, repetitions, orders, "
                              "swept, program_version, {} FROM studies ORDER BY id DESC LIMIT 1",
                              format_of_store(database_) < 3 ? protocol_by_orders : "protocol"));
  if (!study.next()) fail_as_damaged(database_);
  Results results{{study.text(0),
                   study.text(1),
                   study.integer(2),
                   study.integer(3) != 0,
                   study.integer(4),
                   stored_protocol(database_, study.text(8), stored_json(database_, study.text(5))),
                   {},
                   study.text(7)}};
  const Value swept = stored_json(database_, study.text(6));
  for (const Value& path : swept.items()) results.study.swept.push_back(to_text(path.cell()));
  for (Statement rows(database_,
                      "SELECT job, swept, runs, level, method FROM rows ORDER BY position");
       rows.next();) {
    interruption_point();
    const auto method =
        std::find(method_names.begin(), method_names.end(), rows.text(4)) - method_names.begin();
    RowRecord& row = results.rows.emplace_back(
        RowRecord{rows.text(0), {}, rows.integer(2), rows.real(3), static_cast<Method>(method)});
    const Value values = stored_json(database_, rows.text(1));
    for (const Value& value : values.items()) row.swept.push_back(value.cell());
    if (method == std::ssize(method_names) || row.runs < 1 || !level_argument.holds(row.level) ||
        row.swept.size() != results.study.swept.size())
      fail_as_damaged(database_);
  }
  return results;
}

std::optional<Results> Store::latest() const {
  std::optional<Results> results = spare_ ? spare_->latest() : std::nullopt;
  if (empty_) return results;
  database_.read([&] {
    if (!results) {
      if (!is_intact(database_, "studies") || !is_intact(database_, "rows"))
        fail_as_damaged(database_, "run its study with this store, which repairs it");
      results = latest_rows();
    }
    read_jobs(*results);
  });
  add_spare_jobs(*results);
  return results;
}

void Store::read_jobs(Results& results) const {
  JobReader reader(database_, results.study.protocol.get());
  results.jobs.resize(results.rows.size());
  for (std::size_t i = 0; i < results.rows.size(); ++i) {
    const RowRecord& row = results.rows[i];
    results.jobs[i] = reader.read(row.job).value_or(JobRecord{{}, Ledger(row.runs)});
  }
  damaged_ |= reader.met_damage();
}

void Store::add_spare_jobs(Results& results) const {
  if (!spare_ || spare_->empty_) return;
  Results aside{results.study, results.rows};
  spare_->database_.read([&] { spare_->read_jobs(aside); });
  if (results.jobs.empty()) results.jobs = aside.jobs;
  for (std::size_t i = 0; i < aside.jobs.size(); ++i) results.jobs[i].adopt(aside.jobs[i]);
}

void Store::load(Results& results) {
  if (!empty_) database_.read([&] { read_jobs(results); });
  add_spare_jobs(results);
  // These passed more checks than `all_jobs` can make.
  for (std::size_t i = 0; damaged_ && i < results.rows.size(); ++i)
    unsaved_[results.rows[i].job] = results.jobs[i];
}

Store::Jobs Store::all_jobs() const {
  Jobs jobs;
  if (!empty_) {
    database_.read([&] {
      JobReader reader(database_);
      jobs = reader.read_all();
      damaged_ |= reader.met_damage();
    });
  }
  if (spare_) join_jobs(jobs, spare_->all_jobs());
  return jobs;
}

void Store::begin(const Results& results, Jobs jobs) {
  begun_ = &results;
  study_unsaved_ = rows_unsaved_ = true;
  if (!empty_ && is_intact(database_, "studies") && is_intact(database_, "rows")) {
    const Results before = latest_rows();
    study_unsaved_ = before.study != results.study;
    rows_unsaved_ = !same_rows(before.rows, results.rows);
  } else if (!empty_) {
    warn(fmt::format("{}: the list of studies or rows is damaged, and is written anew",
                     database_.name()));
  }
  // Damage may have put an index out of order, so single records cannot be replaced.
  replaces_jobs_ = damaged_;
  jobs.merge(unsaved_);
  if (spare_ || replaces_jobs_) jobs.merge(all_jobs());
  save(jobs);
}

void Store::save(const Jobs& jobs) {
  for (const auto& [key, job] : jobs) unsaved_[key] = job;
  if (!saved() && !database_.try_write([&] { write_changes(); })) return save_to_spare(jobs);
  empty_ = study_unsaved_ = rows_unsaved_ = replaces_jobs_ = false;
  unsaved_.clear();
  if (!spare_) return;
  std::error_code ignored;
  remove(spare_path_, ignored);
  spare_.reset();
}

void Store::save_to_spare(const Jobs& jobs) {
  if (spare_path_.empty()) return;
  warn(fmt::format(
      "{}: another program, such as an unfinished query, keeps the store locked; close it. Until "
      "then, the work is saved to {}",
      database_.name(), spare_path_.string()));
  if (!spare_) spare_.reset(new Store(spare_path_, Database::Access::write, {}));
  // This may be the last save, after a request to stop.
  const Activity::Scope uninterrupted(nullptr);
  spare_->begun_ == nullptr ? spare_->begin(*begun_, unsaved_) : spare_->save(jobs);
}

void Store::finish() {
  for (int attempt = 0; attempt < final_attempts && !saved(); ++attempt) {
    interruption_point();
    save({});
  }
  if (saved()) return;
  warn(fmt::format("{} is still locked. The rows are whole, {}", database_.name(),
                   spare_->saved() ? fmt::format("and the same command moves their work in from {}",
                                                 spare_path_.string())
                                   : "but the last of their work is not stored"));
}

void Store::write_changes() const {
  const StudyRecord& study = begun_->study;
  update_format(database_);
  if (study_unsaved_) {
    database_.execute(fmt::format("DELETE FROM studies WHERE checksum IS NOT {}", study_checksum));
    Statement(database_, "INSERT INTO studies VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, 0)")
        .run({study.name, study.definition, study.seed, study.seed_drawn, study.repetitions,
              json_list(study.protocol->orders), json_list(study.swept), study.program_version,
              std::string(study.protocol->kind.name)});
    database_.execute(fmt::format("UPDATE studies SET checksum = {} WHERE id = last_insert_rowid()",
                                  study_checksum));
  }
  if (rows_unsaved_) {
    database_.execute("DELETE FROM rows");
    Statement insert(database_, "INSERT INTO rows VALUES (NULL, ?, ?, ?, ?, ?)");
    for (const RowRecord& row : begun_->rows) {
      // Once there is work to lose, a request to stop must not end this.
      if (unsaved_.empty()) interruption_point();
      insert.run(
          {row.job, json_list(row.swept), row.runs, row.level, std::string(name_of(row.method))});
    }
  }
  if (study_unsaved_ || rows_unsaved_) seal(database_);
  if (replaces_jobs_) database_.execute("DELETE FROM jobs; DELETE FROM pieces");
  write_jobs(database_, unsaved_, study.protocol->layout());
}

}  // namespace ptm
