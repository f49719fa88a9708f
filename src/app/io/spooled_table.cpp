#include "app/io/spooled_table.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <ostream>
#include <stdexcept>
#include <utility>

#include "app/io/table_writer.hpp"
#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

constexpr std::size_t max_tail_bytes = 8 << 20;

enum class CellTag : char { undefined, no, yes, whole, real, text };

template <class Plain>
void append_bytes(std::string& bytes, CellTag tag, Plain value) {
  bytes += static_cast<char>(tag);
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

template <class Plain>
Plain take_bytes(std::string_view& bytes) {
  Plain value;
  std::memcpy(&value, bytes.data(), sizeof value);
  bytes.remove_prefix(sizeof value);
  return value;
}

std::string packed_row(std::span<const Cell> row) {
  std::string bytes;
  bytes.reserve(9 * row.size());
  for (const Cell& cell : row) {
    if (const auto* real = std::get_if<double>(&cell)) {
      append_bytes(bytes, CellTag::real, *real);
    } else if (const auto* whole = std::get_if<std::int64_t>(&cell)) {
      append_bytes(bytes, CellTag::whole, *whole);
    } else if (const auto* text = std::get_if<std::string>(&cell)) {
      append_bytes(bytes, CellTag::text, text->size());
      bytes += *text;
    } else {
      const auto* flag = std::get_if<bool>(&cell);
      bytes += static_cast<char>(flag == nullptr ? CellTag::undefined
                                 : *flag         ? CellTag::yes
                                                 : CellTag::no);
    }
  }
  return bytes;
}

std::vector<Cell> unpacked_row(std::string_view bytes) {
  std::vector<Cell> row;
  row.reserve(bytes.size() / 8 + 4);
  while (!bytes.empty()) {
    const auto tag = take_bytes<CellTag>(bytes);
    if (tag == CellTag::real) {
      row.emplace_back(take_bytes<double>(bytes));
    } else if (tag == CellTag::whole) {
      row.emplace_back(take_bytes<std::int64_t>(bytes));
    } else if (tag == CellTag::text) {
      const auto size = take_bytes<std::size_t>(bytes);
      row.emplace_back(std::string(bytes.substr(0, size)));
      bytes.remove_prefix(size);
    } else {
      row.push_back(tag == CellTag::undefined ? Cell() : Cell(tag == CellTag::yes));
    }
  }
  return row;
}

}  // namespace

RowSpool::RowSpool(std::size_t rows, std::filesystem::path folder)
    : folder_(std::move(folder)), starts_(rows), lengths_(rows) {
  // Pages that stay unused cost nothing, and growing would copy under the lock.
  if (rows > 1000) tail_.reserve(max_tail_bytes);
}

RowSpool::~RowSpool() {
  if (file_ >= 0) close(file_);
}

void RowSpool::put(std::size_t index, std::span<const Cell> row) {
  const std::string bytes = packed_row(row);
  const std::lock_guard lock(mutex_);
  if (tail_.size() + bytes.size() > max_tail_bytes && !folder_.empty()) flush();
  starts_[index] = flushed_ + tail_.size();
  lengths_[index] = static_cast<std::uint32_t>(bytes.size());
  tail_ += bytes;
}

void RowSpool::flush() {
  if (file_ < 0) {
    std::string name = (folder_ / ".ptm-rows-XXXXXX").string();
    file_ = mkostemp(name.data(), O_CLOEXEC);
    if (file_ < 0) fail();
    unlink(name.c_str());
  }
  for (std::size_t done = 0; done < tail_.size();) {
    const ssize_t count = pwrite(file_, tail_.data() + done, tail_.size() - done,
                                 static_cast<off_t>(flushed_ + done));
    if (count < 0 && errno != EINTR) fail();
    done += std::max<ssize_t>(count, 0);
  }
  flushed_ += tail_.size();
  tail_.clear();
}

std::vector<Cell> RowSpool::at(std::size_t index) const {
  const std::uint64_t start = starts_[index];
  if (start >= flushed_)
    return unpacked_row(std::string_view(tail_).substr(start - flushed_, lengths_[index]));
  std::string bytes(lengths_[index], '\0');
  if (pread(file_, bytes.data(), bytes.size(), static_cast<off_t>(start)) != std::ssize(bytes))
    fail();
  return unpacked_row(bytes);
}

void RowSpool::fail() const {
  const int cause = errno;
  throw std::runtime_error(
      fmt::format("cannot keep the rows in {} until they are written: {}; free space there, or "
                  "give -o a file elsewhere",
                  folder_.string(), std::strerror(cause)));
}

void SpooledTable::drop(std::string_view column) {
  const auto found = std::ranges::find(head.columns, column);
  dropped.push_back(found - head.columns.begin());
  head.columns.erase(found);
}

std::vector<Cell> SpooledTable::row(std::size_t index) const {
  std::vector<Cell> cells = rows->at(index);
  cells.resize(head.columns.size() + dropped.size());
  for (const std::size_t place : dropped)
    cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(place));
  return cells;
}

Table SpooledTable::whole() const {
  Table table = head;
  table.rows.reserve(rows->size());
  for (std::size_t index = 0; index < rows->size(); ++index) table.rows.push_back(row(index));
  return table;
}

void write(std::ostream& out, const SpooledTable& table, Format format) {
  const std::size_t count = table.rows->size();
  if (count <= 1 || format == Format::npy) return write(out, table.whole(), format);
  if (format == Format::table)
    return write_for_terminal(out, table.head, count, std::bind_front(&SpooledTable::row, &table));
  constexpr std::size_t rows_per_piece = 128, rows_per_round = 32 * rows_per_piece;
  Phase phase(static_cast<double>(count), "rows written");
  out << (format == Format::csv ? csv_header(table.head) : json_opening(table.head));
  std::vector<std::string> pieces;
  for (std::size_t first = 0; first < count && out; first += rows_per_round) {
    const std::size_t end = std::min(count, first + rows_per_round);
    pieces.resize((end - first + rows_per_piece - 1) / rows_per_piece);
    parallel_for(pieces.size(), [&](std::size_t piece) {
      std::string& text = pieces[piece];
      text.clear();
      const std::size_t start = first + piece * rows_per_piece;
      for (std::size_t index = start; index < std::min(end, start + rows_per_piece); ++index) {
        if (format == Format::json && index > 0) text += ',';
        const std::vector<Cell> row = table.row(index);
        text += format == Format::csv ? csv_row(row) : json_row(table.head, row);
      }
    });
    for (const std::string& text : pieces) out << text;
    phase.advance(static_cast<double>(end - first));
  }
  if (format == Format::json) out << json_closing;
}

}  // namespace ptm
