#pragma once

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <initializer_list>
#include <sstream>
#include <string>
#include <string_view>

#include "ptm/ptm.hpp"

namespace ptm::test {

/// A study from TOML text and `path=value` assignments.
inline Study study(std::string_view toml, const std::vector<std::string>& assignments = {}) {
  Study parsed = Study::from_toml(toml, "test.toml");
  for (const std::string& assignment : assignments) parsed.set(assignment);
  return parsed;
}

/// Passes if `action` throws an `InputError` whose message holds every one of `parts`.
template <class Action>
testing::AssertionResult refuses(Action action, std::initializer_list<std::string_view> parts) {
  try {
    action();
  } catch (const InputError& error) {
    for (const std::string_view part : parts) {
      if (std::string_view(error.what()).find(part) == std::string_view::npos) {
        return testing::AssertionFailure() << "no \"" << part << "\" in: " << error.what();
      }
    }
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << "nothing was refused";
}

inline bool holds(const Table& table, std::string_view column, std::size_t row = 0) {
  return std::get<bool>(table.at(row, column));
}

/// Whether one of a result's notes contains `part`.
inline bool noted(const Table& table, std::string_view part) {
  return to_json(*table.meta.find("notes")).find(part) != std::string::npos;
}

inline bool noted(const std::vector<std::string>& notes, std::string_view part) {
  return std::ranges::any_of(notes, [&](const auto& note) { return note.find(part) != note.npos; });
}

/// The paper's Fig. 4 at one transmission.
inline constexpr std::string_view noisy_bell = R"(
state = { family = "noon", photons = 1 }
loss.tau = 0.75
noise.state.alpha = { relative = 0.05 }
noise.loss.tau = { sigma = 0.05 }
sampling.seed = 1
)";

inline std::string csv_of(const Table& table) {
  std::ostringstream text;
  write(text, table, Format::csv);
  return text.str();
}

inline std::string file_contents(const std::filesystem::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

/// A folder that is removed with its content at the end of a test.
class Scratch {
 public:
  Scratch() {
    std::string name = (std::filesystem::temp_directory_path() / "ptm-test-XXXXXX").string();
    if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
    path_ = name;
  }
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  std::filesystem::path write(std::string_view name, std::string_view bytes) const {
    std::ofstream(path_ / name, std::ios::binary) << bytes;
    return path_ / name;
  }

 private:
  std::filesystem::path path_;
};

}  // namespace ptm::test
