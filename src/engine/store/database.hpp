#pragma once

#include <filesystem>
#include <functional>
#include <initializer_list>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include "engine/store/store_files.hpp"
#include "ptm/value.hpp"

struct sqlite3;
struct sqlite3_stmt;

namespace ptm {

/// An SQLite connection whose failures name the file and the remedy. Its SQL has the function
/// `ptm_checksum`, a 64-bit hash of any values and their types.
class Database {
 public:
  enum class Access { read, write };

  /// A writer creates the file if it is missing, and is refused while another one lives.
  Database(const std::filesystem::path& path, Access access);

  class Statement {
   public:
    Statement(const Database& database, const std::string& sql);

    /// Runs the statement to its end, with these values for its `?`s.
    void run(std::initializer_list<Cell> values);
    /// Starts the statement with these values, for `next` to step through its rows.
    Statement& with(std::initializer_list<Cell> values);
    bool next();

    [[nodiscard]] bool is_null(int column) const;
    [[nodiscard]] std::int64_t integer(int column) const;
    [[nodiscard]] double real(int column) const;
    [[nodiscard]] std::string text(int column) const;

   private:
    const Database& database_;
    std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
  };

  void execute(const std::string& sql) const;
  [[nodiscard]] std::int64_t integer_of(const std::string& sql) const;
  /// Runs `body` on one state of the file.
  void read(const std::function<void()>& body) const { transaction("BEGIN", body); }
  /// Runs `body` as one transaction, which takes effect whole or not at all. Returns false after a
  /// tenth of a second if another program keeps the file locked.
  [[nodiscard]] bool try_write(const std::function<void()>& body) const;

  [[nodiscard]] const std::string& name() const { return name_; }
  /// Only a writer has a lock.
  [[nodiscard]] std::optional<WriterLock>& lock() { return lock_; }

 private:
  struct Locked : std::runtime_error {
    using std::runtime_error::runtime_error;
  };

  void check(int status) const;
  void transaction(const char* begin, const std::function<void()>& body) const;

  std::string name_;
  std::optional<WriterLock> lock_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
};

}  // namespace ptm
