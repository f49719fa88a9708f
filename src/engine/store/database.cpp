#include "engine/store/database.hpp"

#include <fmt/format.h>
#include <sqlite3.h>

#include <bit>
#include <span>

#include "base/math/digest.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// A read waits long enough for a writer to finish saving. A write soon gives up, since it keeps
/// new readers out while it waits.
constexpr int read_milliseconds = 60'000, write_milliseconds = 100;

/// Stores depend on this, so it never changes.
void sql_checksum(sqlite3_context* context, int count, sqlite3_value** values) try {
  fmt::basic_memory_buffer<char, 2048> bytes;
  const auto put = [&](char kind, auto number) {
    bytes.push_back(kind);
    bytes.append(std::string_view(fmt::format_int(number).c_str()));
    bytes.push_back(' ');
  };
  for (sqlite3_value* value : std::span(values, count)) {
    const int type = sqlite3_value_type(value);
    if (type == SQLITE_INTEGER) {
      put('i', sqlite3_value_int64(value));
    } else if (type == SQLITE_FLOAT) {
      put('r', std::bit_cast<std::uint64_t>(sqlite3_value_double(value)));
    } else {
      const auto* text = static_cast<const char*>(sqlite3_value_blob(value));
      const int size = sqlite3_value_bytes(value);
      put(type == SQLITE_TEXT ? 't' : 'b', size);
      bytes.append(text, text + size);
    }
  }
  sqlite3_result_int64(context,
                       static_cast<std::int64_t>(digest({bytes.data(), bytes.size()}).low));
} catch (const std::exception&) {
  sqlite3_result_error_nomem(context);
}

}  // namespace

Database::Database(const std::filesystem::path& path, Access access)
    : name_(path.string()), connection_(nullptr, sqlite3_close) {
  if (access == Access::write) {
    lock_.emplace(path);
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
  sqlite3_busy_timeout(opened, read_milliseconds);
  check(sqlite3_create_function(opened, "ptm_checksum", -1, SQLITE_UTF8, nullptr, sql_checksum,
                                nullptr, nullptr));
}

void Database::check(int status) const {
  if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return;
  const char* cause = sqlite3_errmsg(connection_.get());
  switch (status) {
    case SQLITE_NOTADB:
      throw InputError(fmt::format(
          "{}: this is not a ptm store, and it was left untouched; choose another path", name_));
    case SQLITE_CANTOPEN:
    case SQLITE_READONLY:
      throw InputError(fmt::format(
          "{}: cannot use the store ({}); check the rights on it and its folder", name_, cause));
    case SQLITE_BUSY:
      throw Locked(
          fmt::format("{}: another program keeps the store locked; close it and run again", name_));
    case SQLITE_FULL:
    case SQLITE_IOERR:
    case SQLITE_NOMEM:
      throw std::runtime_error(
          fmt::format("{}: cannot {} the store ({}). What was saved before is whole; "
                      "if the disk or quota is full, free space and run again",
                      name_, lock_ ? "save to" : "read", cause));
    default:
      throw InputError(fmt::format(
          "{}: the store is damaged ({}); restore a copy, or start a new one", name_, cause));
  }
}

void Database::execute(const std::string& sql) const {
  check(sqlite3_exec(connection_.get(), sql.c_str(), nullptr, nullptr, nullptr));
}

std::int64_t Database::integer_of(const std::string& sql) const {
  Statement query(*this, sql);
  return query.next() ? query.integer(0) : 0;
}

bool Database::try_write(const std::function<void()>& body) const {
  bool written = true;
  sqlite3_busy_timeout(connection_.get(), write_milliseconds);
  try {
    transaction("BEGIN EXCLUSIVE", body);
  } catch (const Locked&) {
    written = false;
  }
  sqlite3_busy_timeout(connection_.get(), read_milliseconds);
  return written;
}

void Database::transaction(const char* begin, const std::function<void()>& body) const {
  execute(begin);
  try {
    body();
    execute("COMMIT");
  } catch (...) {
    sqlite3_exec(connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
    throw;
  }
}

Database::Statement::Statement(const Database& database, const std::string& sql)
    : database_(database), statement_(nullptr, sqlite3_finalize) {
  sqlite3_stmt* prepared = nullptr;
  database.check(
      sqlite3_prepare_v2(database.connection_.get(), sql.c_str(), -1, &prepared, nullptr));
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
