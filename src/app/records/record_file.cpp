#include "app/records/record_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "app/io/fields.hpp"
#include "app/io/npy.hpp"
#include "app/records/layout_audit.hpp"
#include "base/runtime/activity.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr std::size_t npy_chunk_bytes = 1 << 16;
constexpr std::size_t max_npy_columns = 4096;

RecordLayout npy_layout(const InputFile& file, const NpyHeader& header, bool named,
                        const RecordRequest& request) {
  std::vector<std::string> names;
  for (const NpyField& field : header.fields) names.push_back(field.name);
  if (!request.columns.empty() && request.columns.size() != names.size()) {
    throw InputError(fmt::format("{}: the array has {} columns and --columns names {}; name each",
                                 file.name(), names.size(), request.columns.size()));
  }
  if (!named && !request.roles.empty())
    throw InputError(fmt::format(
        "{}: the array's columns have no names; list their roles in turn, as with --columns a2,b2",
        file.name()));
  if (!named) names.clear();
  RecordLayout layout(file.name(), file.name(), names, header.fields.size(), request);
  if (layout.source == RecordLayout::Source::guess)
    note(fmt::format("{}: the columns are taken as {}; --columns names others", file.name(),
                     fmt::join(layout.field_names, ", ")));
  return layout;
}

void read_npy_records(InputFile& file, const RecordRequest& request, RecordSink& sink) {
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
  if (header.shape[0] == 0)
    throw NoRecords(fmt::format("{}: there are no records; check the file", file.name()));
  const RecordLayout layout = npy_layout(file, header, named, request);
  sink.begin(layout);
  LayoutAudit audit(layout);
  std::vector<double> wanted, fields(header.fields.size());
  for (const RecordLayout::Condition& condition : layout.conditions) {
    wanted.push_back(parse_written_number(condition.value).value);
    if (std::isnan(wanted.back()) || header.fields[condition.field].type.kind == 'V')
      throw InputError(fmt::format(
          "{}: --where compares only numbers in a .npy file; choose a column of numbers",
          file.name()));
  }
  std::uint64_t unchosen = 0;

  const std::uint64_t rows = header.shape[0], start = file.position();
  const bool by_columns = header.fortran_order && !named;
  const std::size_t chunk = 1 + npy_chunk_bytes / header.item_size;
  std::string bytes(chunk * header.item_size, '\0');
  std::vector<double> numbers(chunk * fields.size());
  std::vector<std::int64_t> counts;
  const std::size_t width = layout.width();
  Phase phase(static_cast<double>(rows), "rows");
  for (std::uint64_t first = 0; first < rows; first += chunk) {
    const std::size_t size = std::min<std::uint64_t>(chunk, rows - first);
    for (std::size_t i = 0; by_columns && i < header.fields.size(); ++i) {
      const NpyField& field = header.fields[i];
      file.seek(start + field.offset * rows + first * field.type.size);
      read_npy_data(file, &bytes[field.offset * size], size * field.type.size);
    }
    if (!by_columns) read_npy_data(file, bytes.data(), size * header.item_size);
    for (std::size_t index = 0; index < fields.size(); ++index) {
      const NpyField& field = header.fields[index];
      field.type.read_reals(&bytes[by_columns ? field.offset * size : field.offset],
                            by_columns ? field.type.size : header.item_size,
                            std::span(numbers).subspan(index * chunk, size));
    }
    counts.resize(size * width);
    std::size_t next = 0;
    for (std::size_t row = 0; row < size; ++row) {
      const auto number_at = [&](std::size_t index) { return numbers[index * chunk + row]; };
      bool chosen = true;
      for (std::size_t i = 0; i < wanted.size(); ++i)
        chosen &= number_at(layout.conditions[i].field) == wanted[i];
      unchosen += chosen ? 0 : 1;
      for (std::size_t slot = 0; slot < width && chosen; ++slot) {
        const double number = number_at(layout.field_of(slot));
        if (layout.admits(number, slot)) {
          counts[next++] = static_cast<std::int64_t>(number);
        } else if (layout.is_optional(slot)) {
          counts[next++] = 0;
          sink.lacks_first_ports();
        } else {
          audit.finish();
          throw InputError(fmt::format("{}: row {}: {} = {} {}", file.name(), first + row + 1,
                                       layout.field_names[layout.field_of(slot)], number,
                                       layout.problem_with(number, slot)));
        }
      }
      if (!audit.wants_rows() || !chosen) continue;
      for (std::size_t index = 0; index < fields.size(); ++index) fields[index] = number_at(index);
      audit.add(fields);
    }
    counts.resize(next);
    sink.add(counts);
    phase.advance(static_cast<double>(size));
  }
  expect_npy_end(file);
  audit.finish();
  note_unchosen_rows(layout, unchosen);
}

}  // namespace

void note_unchosen_rows(const RecordLayout& layout, std::uint64_t count) {
  if (count > 0) note(fmt::format("{}: --where leaves out {} rows", layout.name, count));
}

void read_records(InputFile file, const RecordRequest& request, RecordSink& sink) {
  is_npy(file) ? read_npy_records(file, request, sink) : read_text_records(file, request, sink);
}

}  // namespace ptm
