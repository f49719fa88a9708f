#pragma once

#include <filesystem>
#include <functional>
#include <initializer_list>
#include <memory>
#include <string>

#include "ptm/value.hpp"

struct sqlite3;
struct sqlite3_stmt;

namespace ptm {

/// An SQLite connection whose failures name the file and the remedy.
class Database {
 public:
  enum class Access { read, write };

  /// A writer creates the file if it is missing, and is refused while another one lives.
  Database(const std::filesystem::path& path, Access access);

  class Statement {
   public:
    Statement(const Database& database, const char* sql);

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
  [[nodiscard]] std::int64_t integer_of(const char* sql) const;
  /// Runs `body` as one transaction, which takes effect whole or not at all.
  void transaction(const std::function<void()>& body) const;

  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  void check(int status) const;

  /// Held open beyond the connection: closing any descriptor of a file drops SQLite's own locks.
  struct WriterLock {
    int descriptor = -1;
    ~WriterLock();
  };

  std::string name_;
  Access access_;
  WriterLock lock_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
};

}  // namespace ptm
