#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "ptm/state.hpp"
#include "ptm/value.hpp"

namespace ptm {

/// A family of your own in a study. It gets a table with the state's keys, at their swept and drawn
/// values, and is otherwise like a `StateFunction`.
using StudyFunction = std::function<StateArray(const Value& parameters)>;

/// A study as written. Commands check its keys and values before they start work.
class Study {
 public:
  /// `name` heads error messages; state files are looked up relative to `directory`.
  explicit Study(Value tree, std::string name = "study", std::filesystem::path directory = {});

  /// Reads TOML, or JSON from a file whose name ends in `.json`. `-` is standard input.
  static Study from_file(const std::filesystem::path& path);
  static Study from_toml(std::string_view text, std::string name = "study",
                         std::filesystem::path directory = {});

  /// Sets the key at a dotted path. Setting a swept parameter takes it out of the sweep.
  Study& set(std::string_view path, Value value);
  /// The same from `path=value`, where the value is TOML or a bare word.
  Study& set(std::string_view assignment);
  /// Gives the study an array in memory, which a state's `data` key can name in place of a `path`.
  Study& attach(const std::string& name, Array array);
  /// Gives the study a function, which a state of the family `function` can name.
  Study& attach_function(const std::string& name, StudyFunction function);

  [[nodiscard]] const Value& tree() const { return tree_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const std::filesystem::path& directory() const { return directory_; }
  /// The attached array, or null.
  [[nodiscard]] const Array* attached(const std::string& name) const;
  /// The attached function, or null.
  [[nodiscard]] std::shared_ptr<const StudyFunction> attached_function(
      const std::string& name) const;

 private:
  Value tree_;
  std::string name_;
  std::filesystem::path directory_;
  std::map<std::string, std::shared_ptr<const Array>> arrays_;
  std::map<std::string, std::shared_ptr<const StudyFunction>> functions_;
};

}  // namespace ptm
