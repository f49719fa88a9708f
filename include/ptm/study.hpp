#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <variant>

#include "ptm/apparatus.hpp"
#include "ptm/state.hpp"
#include "ptm/value.hpp"

namespace ptm {

/// A family of your own: a function from the keys of `[state]`, at their swept and drawn values, to
/// the state. Several threads may call it at once, and equal values must give equal states.
using StudyFunction = std::function<StateArray(const Value& parameters)>;

/// Typed objects that take the place of a study's tables. The study must not have those tables too,
/// and `run` refuses a store for it, since a store tells experiments apart by their keys.
struct StudyObjects {
  /// Replaces `[state]` and `[copy]`: one state for all copies, or one for each. `[loss]` acts on
  /// them. Without a sweep, a seed then draws what it draws in `sample` and `sample_patterns`.
  std::optional<std::variant<State, std::vector<State>>> states = {};
  std::optional<Apparatus> apparatus = {};  ///< Replaces `[circuit]` and `[detector]`.
};

/// The description of an experiment, as tables of keys. A command checks them before it starts.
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
  /// Sets a key from the text `path=value`, where the value is TOML or a bare word.
  Study& set(std::string_view assignment);
  /// Gives the study an array in memory, which a state's `data` key can name in place of a `path`.
  Study& attach(const std::string& name, Array array);
  /// The same for a stack of states, of which `state.index` picks one. The array holds so many
  /// `entries` of equal shape, one below the other. Throws `ArgumentError`.
  Study& attach_stack(const std::string& name, Array array, std::size_t entries);
  /// Gives the study a function, which a state of the family `function` can name.
  Study& attach_function(const std::string& name, StudyFunction function);
  /// Gives the study typed states or a typed apparatus, in place of those it had.
  Study& attach_objects(StudyObjects objects);

  [[nodiscard]] const Value& tree() const { return tree_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const std::filesystem::path& directory() const { return directory_; }
  [[nodiscard]] const StudyObjects& objects() const { return objects_; }
  /// The attached array, or null.
  [[nodiscard]] const Array* attached(const std::string& name) const;
  /// The entries of an array that was attached as a stack; 0 for any other name.
  [[nodiscard]] std::size_t stacked_entries(const std::string& name) const;
  /// The attached function, or null.
  [[nodiscard]] std::shared_ptr<const StudyFunction> attached_function(
      const std::string& name) const;

 private:
  Value tree_;
  std::string name_;
  std::filesystem::path directory_;
  std::map<std::string, std::shared_ptr<const Array>> arrays_;
  std::map<std::string, std::size_t> stacked_entries_;
  std::map<std::string, std::shared_ptr<const StudyFunction>> functions_;
  StudyObjects objects_;
};

}  // namespace ptm
