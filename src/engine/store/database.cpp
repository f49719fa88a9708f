#include "engine/store/database.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sqlite3.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "ptm/error.hpp"

namespace ptm {
namespace {

/// Long enough for a report to finish reading, or for a writer to finish saving.
constexpr int busy_milliseconds = 60'000;

/// Locks the first byte, which SQLite never does. The system drops the lock when its holder dies.
void lock_for_writing(int descriptor, const std::string& name) {
  struct flock range {};
  range.l_type = F_WRLCK;
  range.l_whence = SEEK_SET;
  range.l_len = 1;
  if (fcntl(descriptor, F_OFD_SETLK, &range) == 0) return;
  if (errno == EAGAIN || errno == EACCES) {
    throw InputError(
        fmt::format("{}: the store is in use by another writer; wait for it, or give "
                    "each job a store of its own and join them with `ptm merge`",
                    name));
  }
  throw InputError(fmt::format("{}: cannot lock the store: {}; use a file system with locks", name,
                               std::strerror(errno)));
}

}  // namespace

Database::WriterLock::~WriterLock() {
  if (descriptor >= 0) close(descriptor);
}

Database::Database(const std::filesystem::path& path, Access access)
    : name_(path.string()), access_(access), connection_(nullptr, sqlite3_close) {
  if (access == Access::write) {
    lock_.descriptor = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (lock_.descriptor < 0) {
      throw InputError(fmt::format("{}: cannot write the store: {}; choose another path", name_,
                                   std::strerror(errno)));
    }
    lock_for_writing(lock_.descriptor, name_);
  } else if (!std::filesystem::is_regular_file(path)) {
    throw InputError(fmt::format("{}: there is no such store; check the path", name_));
  }
  // Even a reader opens for writing where it may, to roll back what a killed writer left. An
  // absolute path is never taken for a URI or for ":memory:".
  sqlite3* opened = nullptr;
  const int status = sqlite3_open_v2(std::filesystem::absolute(path).c_str(), &opened,
                                     SQLITE_OPEN_READWRITE, nullptr);
  connection_.reset(opened);
  check(status);
  sqlite3_busy_timeout(opened, busy_milliseconds);
}

void Database::check(int status) const {
  if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return;
  const char* cause = sqlite3_errmsg(connection_.get());
  switch (status) {
    case SQLITE_NOTADB:
      throw InputError(fmt::format(
          "{}: this is not a ptm store, and it was left untouched; choose another path", name_));
    case SQLITE_CORRUPT:
    case SQLITE_ERROR:
      throw InputError(fmt::format(
          "{}: the store is damaged ({}); restore a copy, or start a new one", name_, cause));
    case SQLITE_CANTOPEN:
    case SQLITE_READONLY:
      throw InputError(fmt::format(
          "{}: cannot use the store ({}); check the rights on it and its folder", name_, cause));
    case SQLITE_BUSY:
      throw std::runtime_error(
          fmt::format("{}: another program keeps the store locked; close it and run again", name_));
    default:
      throw std::runtime_error(
          fmt::format("{}: cannot {} the store ({}). What was saved before is whole; "
                      "if the disk or quota is full, free space and run again",
                      name_, access_ == Access::write ? "save to" : "read", cause));
  }
}

void Database::execute(const std::string& sql) const {
  check(sqlite3_exec(connection_.get(), sql.c_str(), nullptr, nullptr, nullptr));
}

std::int64_t Database::integer_of(const char* sql) const {
  Statement query(*this, sql);
  return query.next() ? query.integer(0) : 0;
}

void Database::transaction(const std::function<void()>& body) const {
  execute(access_ == Access::write ? "BEGIN IMMEDIATE" : "BEGIN");
  try {
    body();
    execute("COMMIT");
  } catch (...) {
    sqlite3_exec(connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
    throw;
  }
}

Database::Statement::Statement(const Database& database, const char* sql)
    : database_(database), statement_(nullptr, sqlite3_finalize) {
  sqlite3_stmt* prepared = nullptr;
  database.check(sqlite3_prepare_v2(database.connection_.get(), sql, -1, &prepared, nullptr));
  statement_.reset(prepared);
}

Database::Statement& Database::Statement::with(std::initializer_list<Cell> values) {
  sqlite3_stmt* statement = statement_.get();
  sqlite3_reset(statement);
  int index = 0;
  for (const Cell& value : values) {
    ++index;
    if (const auto* text = std::get_if<std::string>(&value)) {
      database_.check(sqlite3_bind_text64(statement, index, text->data(), text->size(),
                                          SQLITE_TRANSIENT,  // NOLINT(performance-no-int-to-ptr)
                                          SQLITE_UTF8));
    } else if (const auto* real = std::get_if<double>(&value)) {
      database_.check(sqlite3_bind_double(statement, index, *real));
    } else if (const auto* whole = std::get_if<std::int64_t>(&value)) {
      database_.check(sqlite3_bind_int64(statement, index, *whole));
    } else if (const auto* flag = std::get_if<bool>(&value)) {
      database_.check(sqlite3_bind_int(statement, index, *flag ? 1 : 0));
    } else {
      database_.check(sqlite3_bind_null(statement, index));
    }
  }
  return *this;
}

void Database::Statement::run(std::initializer_list<Cell> values) {
  for (with(values); next();) {
  }
}

bool Database::Statement::next() {
  const int status = sqlite3_step(statement_.get());
  database_.check(status);
  return status == SQLITE_ROW;
}

bool Database::Statement::is_null(int column) const {
  return sqlite3_column_type(statement_.get(), column) == SQLITE_NULL;
}

std::int64_t Database::Statement::integer(int column) const {
  return sqlite3_column_int64(statement_.get(), column);
}

double Database::Statement::real(int column) const {
  return sqlite3_column_double(statement_.get(), column);
}

std::string Database::Statement::text(int column) const {
  const unsigned char* bytes = sqlite3_column_text(statement_.get(), column);
  if (bytes == nullptr) return "";
  return {reinterpret_cast<const char*>(bytes),
          static_cast<std::size_t>(sqlite3_column_bytes(statement_.get(), column))};
}

}  // namespace ptm
