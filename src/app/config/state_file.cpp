#include "app/config/state_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "app/config/matrix_key.hpp"
#include "app/config/state_stack.hpp"
#include "app/io/matrix_file.hpp"
#include "base/runtime/activity.hpp"
#include "physics/states/families.hpp"

namespace ptm {
namespace {

struct StateFile {
  std::string_view key;  ///< the one that names the array
  std::string name;
  Dims dims{1, 1};
  std::string imaginary_name = {};
  std::optional<bool> sides_together = {};  ///< whether four indices are (a, a', b, b')
  std::optional<std::size_t> index = {};    ///< of an entry in a stack of states
};

constexpr Argument index_argument{"index", {0, max_array_numbers}};

void read_array_name(const Section& state, StateFile& file) {
  if (state.has("path") && state.has("data"))
    state.fail("data", "give only one of `path` and `data`");
  file.key = state.has("data") ? "data" : "path";
  file.name = state.has("data")
                  ? state.text("data", "the name of an attached array")
                  : (state.study().directory() / state.text("path", "a file name")).string();
}

void read_dims(const Section& state, StateFile& file) {
  const auto& sides =
      state.checked_list("dims", state.value("dims"), 2,
                         "[d_A, d_B], or a list of mode sizes for each side, [[2, 2], [3]]");
  const auto sizes_of = [&](const Value& side) {
    std::vector<int> sizes;
    for (const Value& size :
         side.is_list() && !side.items().empty() ? side.items() : std::vector{side})
      sizes.push_back(static_cast<int>(state.checked_integer(measured_arguments::dims, size)));
    return sizes;
  };
  file.dims = {sizes_of(sides[0]), sizes_of(sides[1])};
}

const Keys<StateFile>& state_file_keys() {
  static const Keys<StateFile> keys{
      {{"path", "file name", "required", "", "A ket or a density matrix, relative to the study"},
       read_array_name},
      {{"data", "text", "none", "",
        "In place of `path`: an array that a program attached to the study"}},
      {{"dims", "list", "required", range_text(measured_arguments::dims.range),
        "[d_A, d_B], or the sizes of several modes a side, as [[2, 2], [3]]"},
       read_dims},
      {{"path_imag", "file name", "none", "",
        "The imaginary parts, if `path` has the real ones alone"},
       [](const Section& state, StateFile& file) {
         if (state.has("path_imag"))
           file.imaginary_name =
               (state.study().directory() / state.text("path_imag", "a file name")).string();
       }},
      {{"indices", "word", "none", "abab, aabb",
        "The order in an array with four indices: (a, b, a', b'), or (a, a', b, b')"},
       [](const Section& state, StateFile& file) {
         constexpr std::array<std::string_view, 2> orders{"abab", "aabb"};
         if (state.has("indices")) file.sides_together = state.choice("indices", orders) == 1;
       }},
      {{"index", "whole number", "none", "from 0",
        "For a stack of states: the entry along its first axis"},
       [](const Section& state, StateFile& file) {
         // An entry is known by its numbers, and not by its place.
         if (state.has("index"))
           file.index = state.checked_integer(index_argument, state.peek("index"));
       }}};
  return keys;
}

double levels_of(const std::vector<int>& modes) {
  return std::reduce(modes.begin(), modes.end(), 1.0, std::multiplies());
}

/// Sizes that are far too large for any array are cut.
std::size_t levels_of(const Dims& dims) {
  return static_cast<std::size_t>(std::min(levels_of(dims.a) * levels_of(dims.b), 1e15));
}

/// Whether it holds a state only as real and imaginary parts in turn.
bool has_alternating_columns(const Array& array, const Dims& dims) {
  const double levels = levels_of(dims.a) * levels_of(dims.b);
  const auto fits = [&](std::size_t columns) {
    return levels <= measured_arguments::dims.range.high &&
           holds_state(array.rows, columns, static_cast<std::size_t>(levels));
  };
  return array.real && !fits(array.columns) && array.columns % 2 == 0 && fits(array.columns / 2) &&
         array.values.size() == array.rows * array.columns;
}

struct LoadedState {
  State state;
  std::string content;
};

/// With the rows (a, b) and the columns (a', b').
Array ordered_matrix(const Section& state, const StateFile& file, const MatrixFile& read) {
  const std::vector<std::size_t>& sizes = read.four_sizes;
  if (!file.sides_together) {
    state.fail("path",
               fmt::format("{}: the array has four indices; add indices = \"abab\" if their order "
                           "is (a, b, a', b'), or \"aabb\" if it is (a, a', b, b')",
                           file.name));
  }
  const bool together = *file.sides_together;
  const auto a = static_cast<std::size_t>(levels_of(file.dims.a)),
             b = static_cast<std::size_t>(levels_of(file.dims.b));
  if (sizes != (together ? std::vector{a, a, b, b} : std::vector{a, b, a, b}))
    state.fail(
        "indices",
        fmt::format(
            "the shape ({}) does not have the sides of `dims` in this order; correct one of them",
            fmt::join(sizes, ", ")));
  Array matrix = read.array;
  matrix.rows = matrix.columns = a * b;
  for (std::size_t i = 0; i < matrix.values.size() && together; ++i) {
    const std::size_t row = i / (a * b), column = i % (a * b);
    matrix.values[i] = read.array(row / b * a + column / b, row % b * b + column % b);
  }
  return matrix;
}

MatrixFile array_in(const Section& state, const StateFile& file, std::string_view key,
                    const std::string& name) {
  MatrixFile read;
  try {
    read = read_array_file(name);
  } catch (const InputError& error) {
    state.fail(key, error.what());
  }
  if (!read.four_sizes.empty() && file.index) {
    state.fail("index", fmt::format("{}: the shape ({}) has four indices; remove the key for one "
                                    "state, or reshape a stack to kets or square matrices",
                                    name, fmt::join(read.four_sizes, ", ")));
  }
  if (!read.four_sizes.empty()) return {ordered_matrix(state, file, read)};
  if (file.sides_together)
    state.fail("indices", "the array does not have four indices; remove the key");
  Array& array = read.array;
  if (read.may_be_wrapped && array.rows > 1 && array.values.size() == levels_of(file.dims)) {
    note(name + ": read as a ket that is wrapped over several lines");
    array.columns *= std::exchange(array.rows, 1);
  }
  return read;
}

const Array& attached_array(const Section& state, const StateFile& file) {
  for (const char* key : {"path_imag", "indices"}) {
    if (state.has(key))
      state.fail(key, "it goes with `path`; pass `data` as one complex vector or matrix");
  }
  if (const Array* array = state.study().attached(file.name)) return *array;
  state.fail("data", "no array of this name is attached to the study; use `path` for a file");
}

MatrixFile filed_array(const Section& state, const StateFile& file) {
  MatrixFile whole = array_in(state, file, "path", file.name);
  if (file.imaginary_name.empty()) return whole;
  const MatrixFile other = array_in(state, file, "path_imag", file.imaginary_name);
  Array& array = whole.array;
  const Array& imaginary = other.array;
  const auto is_complex = [](Complex value) { return value.imag() != 0; };
  if (std::ranges::any_of(array.values, is_complex) ||
      std::ranges::any_of(imaginary.values, is_complex))
    state.fail("path_imag", "one of the two files has complex numbers; give real ones in both");
  // One ket may be a row in one file and a column in the other.
  if (std::minmax(imaginary.rows, imaginary.columns) != std::minmax(array.rows, array.columns) ||
      other.stacked_entries != whole.stacked_entries ||
      (file.index && imaginary.rows != array.rows)) {
    const auto shape = [](const Array& own, const auto& entries) {
      return entries ? stack_shape(own, entries) : fmt::format("{} x {}", own.rows, own.columns);
    };
    state.fail("path_imag", fmt::format("it has {} numbers, and `path` has {}; make them equal",
                                        shape(imaginary, other.stacked_entries),
                                        shape(array, whole.stacked_entries)));
  }
  for (std::size_t i = 0; i < array.values.size(); ++i)
    array.values[i].imag(imaginary.values[i].real());
  array.rounding = std::max(array.rounding, imaginary.rounding);
  array.real = false;
  return whole;
}

/// `name` heads an error.
State checked_state(const Section& table, const StateFile& file, const Array& array,
                    const std::function<std::string()>& name) try {
  return State::from_array(array, file.dims);
} catch (const ArgumentError& error) {
  if (error.argument() == "dims") table.fail("dims", error.problem());
  table.fail(file.key, fmt::format("{}: {}", name(), error.problem()));
} catch (const TooLarge& error) {
  table.fail(file.key, fmt::format("{}: {}", name(), error.what()));
}

LoadedState load_state(const Section& table, const StateFile& file) {
  MatrixFile read =
      file.key == "path"
          ? filed_array(table, file)
          : MatrixFile{
                attached_array(table, file), {}, false, table.study().stacked_entries(file.name)};
  Array& array = read.array;
  std::string content = content_of(array);
  if (read.stacked_entries == 0 && has_alternating_columns(array, file.dims))
    join_alternating_columns(array, file.name);
  const std::size_t levels = levels_of(file.dims);
  if (read.stacked_entries > 0 || (array.columns == levels && array.rows > levels)) {
    table.fail(
        file.key,
        fmt::format("{}: the shape {} is that of a stack of states; choose one with `index`, "
                    "or sweep {}.index from 0 to {}",
                    file.name, stack_shape(array, read.stacked_entries), table.path(),
                    (read.stacked_entries > 0 ? read.stacked_entries : array.rows) - 1));
  }
  State state = checked_state(table, file, array, [&] { return file.name; });
  for (const std::string& remark : state.notes()) note(fmt::format("{}: {}", file.name, remark));
  return {std::move(state), std::move(content)};
}

std::string cache_name(const StateFile& file) {
  return fmt::format("{}|{}|{}|{}|{}|{}", file.index ? "stack" : file.key, file.name,
                     file.imaginary_name, file.sides_together ? 1 + *file.sides_together : 0,
                     fmt::join(file.dims.a, ","), fmt::join(file.dims.b, ","));
}

/// Only the stack is kept, and each entry is checked anew whenever it is read.
State read_entry(const Section& table, const StateFile& file, std::size_t index) {
  std::shared_ptr<const MatrixFile> filed;
  if (file.key == "path") {
    filed = table.cached<MatrixFile>(cache_name(file), [&] {
      return std::make_shared<const MatrixFile>(filed_array(table, file));
    });
  }
  const Array& array = filed ? filed->array : attached_array(table, file);
  const StateStack stack = [&] {
    try {
      return StateStack(array,
                        filed ? filed->stacked_entries : table.study().stacked_entries(file.name),
                        levels_of(file.dims));
    } catch (const InputError& error) {
      table.fail(file.key, fmt::format("{}: {}", file.name, error.what()));
    }
  }();
  if (index >= stack.size()) {
    table.fail("index", fmt::format("found {}; {} has {} states, so use 0 to {}", index, file.name,
                                    stack.size(), stack.size() - 1));
  }
  const Array entry = stack.at(index);
  State state = checked_state(table, file, entry, [&] {
    return fmt::format("{}: the state at index {}", file.name, index);
  });
  // An entry's own notes hold numbers, and would differ all along the stack.
  if (!state.notes().empty()) {
    note(file.name +
         ": some states of the stack were normalised or repaired, as they would be on their own");
  }
  if (table.identifies()) table.identify("path", content_of(entry));
  return state;
}

}  // namespace

State read_state_file(const Section& state) {
  const StateFile file = state_file_keys().read(state);
  if (file.index) return read_entry(state, file, *file.index);
  const auto loaded = state.cached<LoadedState>(cache_name(file), [&] {
    return std::make_shared<const LoadedState>(load_state(state, file));
  });
  state.identify("path", loaded->content);
  return loaded->state;
}

void describe_state_file_keys(KeyDescriptions& all, std::string_view family) {
  state_file_keys().describe(all, "state.", family);
}

}  // namespace ptm
