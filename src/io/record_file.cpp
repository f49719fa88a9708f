#include "io/record_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "io/npy.hpp"
#include "ptm/error.hpp"
#include "runtime/activity.hpp"

namespace ptm {
namespace {

constexpr std::size_t npy_chunk_bytes = 1 << 18;
constexpr std::size_t max_npy_columns = 4096;

/// The layout that `ptm events` writes, for an array without names.
std::vector<std::string> usual_names(std::size_t columns, RecordKind kind) {
  std::vector<std::string> names;
  if (kind == RecordKind::randomized && (columns == 7 || columns == 8)) {
    names = {"circuit", "a1", "a2", "a3", "b1", "b2", "b3", "count"};
    names.resize(columns);
    return names;
  }
  for (std::size_t i = 0; i < columns / 2 * 2; ++i) {
    names.push_back(fmt::format("{}{}", "ab"[i / (columns / 2)], 2 + i % (columns / 2)));
  }
  if (columns % 2 == 1) names.emplace_back("count");
  return names;
}

void read_npy_records(InputFile& file, std::vector<std::string> names, RecordSink& sink) {
  NpyHeader header = read_npy_header(file);
  const bool named = !header.fields.front().name.empty() || header.fields.size() > 1;
  if (header.shape.size() != (named ? 1 : 2) ||
      (!named && (header.shape[1] < 2 || header.shape[1] > max_npy_columns))) {
    throw InputError(
        fmt::format("{}: the array has the shape ({}); save one row for each run and "
                    "one column for each detector",
                    file.name(), fmt::join(header.shape, ", ")));
  }
  for (std::size_t column = 1; !named && column < header.shape[1]; ++column) {
    header.fields.push_back({"", header.fields[0].type, header.item_size});
    header.item_size += header.fields[0].type.size;
  }
  if (names.empty() && named) {
    for (const NpyField& field : header.fields) names.push_back(field.name);
  } else if (names.empty()) {
    names = usual_names(header.fields.size(), sink.kind());
    note(fmt::format("{}: the columns are taken as {}; --columns names others", file.name(),
                     fmt::join(names, ", ")));
  }
  if (names.size() != header.fields.size()) {
    throw InputError(fmt::format("{}: the array has {} columns and --columns names {}; name each",
                                 file.name(), header.fields.size(), names.size()));
  }
  const RecordLayout layout(file.name(), file.name(), names, sink.kind());
  sink.begin(layout);

  const std::uint64_t rows = header.shape[0], start = file.position();
  const bool by_columns = header.fortran_order && !named;
  const std::size_t chunk = 1 + npy_chunk_bytes / header.item_size;
  std::string bytes(chunk * header.item_size, '\0');
  std::vector<std::int64_t> counts;
  Phase phase(static_cast<double>(rows), "rows");
  for (std::uint64_t first = 0; first < rows; first += chunk) {
    const std::size_t size = std::min<std::uint64_t>(chunk, rows - first);
    for (std::size_t i = 0; by_columns && i < header.fields.size(); ++i) {
      const NpyField& field = header.fields[i];
      file.seek(start + field.offset * rows + first * field.type.size);
      read_npy_data(file, &bytes[field.offset * size], size * field.type.size);
    }
    if (!by_columns) read_npy_data(file, bytes.data(), size * header.item_size);
    counts.resize(size * layout.width());
    for (std::size_t row = 0, next = 0; row < size; ++row) {
      for (std::size_t slot = 0; slot < layout.width(); ++slot) {
        const NpyField& field = header.fields[layout.field_of(slot)];
        const std::size_t at = by_columns ? field.offset * size + row * field.type.size
                                          : row * header.item_size + field.offset;
        const Complex value = field.type.kind == 'V' ? Complex(0, 1) : field.type.read(&bytes[at]);
        const double number = value.imag() == 0 ? value.real() : infinity;
        const bool in_range = number >= 0 && number <= static_cast<double>(layout.limit_of(slot));
        counts[next] = in_range ? static_cast<std::int64_t>(number) : -1;
        const std::int64_t count = counts[next++];
        if (!in_range || static_cast<double>(count) != number ||
            (layout.is_circuit(slot) && place_of_circuit(count) < 0)) {
          throw InputError(fmt::format("{}: row {}: {} = {} {}", file.name(), first + row + 1,
                                       names[layout.field_of(slot)], value.real(),
                                       layout.problem_with(number, slot)));
        }
      }
    }
    sink.add(counts);
    phase.advance(static_cast<double>(size));
  }
  expect_npy_end(file);
}

}  // namespace

void read_records(InputFile file, const std::vector<std::string>& columns, RecordSink& sink) {
  is_npy(file) ? read_npy_records(file, columns, sink) : read_text_records(file, columns, sink);
}

}  // namespace ptm
