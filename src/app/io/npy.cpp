#include "app/io/npy.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstring>

#include "base/runtime/text.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr std::size_t max_npy_header = 1 << 20;

[[noreturn]] void refuse_npy(const InputFile& file, std::string_view problem) {
  throw InputError(fmt::format("{}: {}", file.name(), problem));
}

template <class T>
double load(const char* bytes, bool big_endian) {
  std::array<char, sizeof(T)> copy{};
  std::memcpy(copy.data(), bytes, sizeof(T));
  if (big_endian != (std::endian::native == std::endian::big))
    std::reverse(copy.begin(), copy.end());
  return static_cast<double>(std::bit_cast<T>(copy));
}

template <class Signed>
double load_integer(const char* bytes, const NpyType& type) {
  return type.kind == 'i' ? load<Signed>(bytes, type.big_endian)
                          : load<std::make_unsigned_t<Signed>>(bytes, type.big_endian);
}

/// Reads the Python literal of a header.
class HeaderParser {
 public:
  HeaderParser(const InputFile& file, std::string_view text) : file_(file), text_(text) {}

  NpyHeader parse() {
    NpyHeader header;
    seek("descr");
    if (!take('[')) {
      add_field(header, "", quoted());
    } else {
      while (take('(')) {
        const std::string name(quoted());
        take(',');
        add_field(header, name, quoted());
        if (!take(')')) refuse_npy(file_, "a field holds an array; save one number to a field");
        take(',');
      }
    }
    seek("fortran_order");
    header.fortran_order = trimmed(rest_).starts_with("True");
    seek("shape");
    if (!take('(') || header.item_size == 0) damaged();
    while (!take(')')) {
      const auto [end, error] =
          std::from_chars(rest_.data(), rest_.data() + rest_.size(), header.shape.emplace_back());
      if (error != std::errc()) damaged();
      rest_.remove_prefix(end - rest_.data());
      take('L');
      take(',');
    }
    return header;
  }

 private:
  [[noreturn]] void damaged() const {
    refuse_npy(file_, "the .npy header is damaged; save the array again with numpy.save");
  }

  void seek(std::string_view key) {
    // The fields' names come first, and may hold anything.
    const std::string mark = fmt::format("'{}':", key);
    const std::size_t at = key == "descr" ? text_.find(mark) : text_.rfind(mark);
    if (at == std::string_view::npos) damaged();
    rest_ = text_.substr(at + key.size() + 3);
  }

  bool take(char symbol) {
    rest_ = trimmed(rest_);
    if (!rest_.starts_with(symbol)) return false;
    rest_.remove_prefix(1);
    return true;
  }

  /// Python takes double quotes for text with an apostrophe, and escapes it if there are both.
  std::string quoted() {
    const char mark = take('"') ? '"' : '\'';
    if (mark == '\'' && !take(mark)) damaged();
    std::string text;
    for (; !rest_.starts_with(mark); rest_.remove_prefix(1)) {
      if (rest_.starts_with('\\')) rest_.remove_prefix(1);
      if (rest_.empty()) damaged();
      text += rest_.front();
    }
    rest_.remove_prefix(1);
    return text;
  }

  void add_field(NpyHeader& header, const std::string& name, std::string_view code) const {
    if (code.size() < 2) damaged();
    if (code[1] == 'O') {
      refuse_npy(file_,
                 "the array holds pickled Python objects, which are never loaded; save "
                 "numbers, as with numpy.save(path, state.full())");
    }
    NpyType type{code[1], 0, code[0] == '>'};
    std::from_chars(code.data() + 2, code.data() + code.size(), type.size);
    if (type.kind == 'U') type.size *= 4;
    const std::size_t real_size = type.kind == 'c' ? type.size / 2 : type.size;
    const bool whole = std::string_view("biu").find(type.kind) != std::string_view::npos;
    const bool numeric =
        whole ? std::has_single_bit(type.size) && type.size <= 8
              : (type.kind == 'f' || type.kind == 'c') && (real_size == 4 || real_size == 8);
    if (!numeric && name.empty() && type.kind != 'V') {
      refuse_npy(file_, fmt::format("numbers of the type '{}' are not read; convert them with "
                                    ".astype(float) or .astype(complex)",
                                    code));
    }
    if (type.size > max_npy_header) damaged();
    if (!numeric) type.kind = 'V';
    header.fields.push_back({name, type, header.item_size});
    header.item_size += type.size;
  }

  const InputFile& file_;
  std::string_view text_, rest_;
};

}  // namespace

Complex NpyType::read(const char* bytes) const {
  const NpyType part = kind == 'c' ? NpyType{'f', size / 2, big_endian} : *this;
  std::array<double, 2> parts{};
  part.read_reals(bytes, part.size, std::span(parts).first(kind == 'c' ? 2 : 1));
  return {parts[0], parts[1]};
}

void NpyType::read_reals(const char* bytes, std::size_t stride, std::span<double> reals) const {
  const auto fill = [&](auto number_at) {
    for (std::size_t i = 0; i < reals.size(); ++i) reals[i] = number_at(bytes + i * stride);
  };
  if (kind == 'V') return fill([](auto) { return std::nan(""); });
  if (kind == 'c') {
    return fill([&](const char* at) {
      const Complex value = read(at);
      return value.imag() == 0 ? value.real() : std::nan("");
    });
  }
  if (kind == 'f' && size == 4) return fill([&](auto at) { return load<float>(at, big_endian); });
  if (kind == 'f') return fill([&](auto at) { return load<double>(at, big_endian); });
  if (size == 1) return fill([&](auto at) { return load_integer<std::int8_t>(at, *this); });
  if (size == 2) return fill([&](auto at) { return load_integer<std::int16_t>(at, *this); });
  if (size == 4) return fill([&](auto at) { return load_integer<std::int32_t>(at, *this); });
  fill([&](auto at) { return load_integer<std::int64_t>(at, *this); });
}

NpyHeader read_npy_header(InputFile& file) {
  std::array<char, 12> lead{};
  read_npy_data(file, lead.data(), 8);
  if (lead[6] < 1 || lead[6] > 3) refuse_npy(file, "unknown .npy version; use numpy.save");
  const NpyType length_type{'u', lead[6] == 1 ? 2U : 4U, false};
  read_npy_data(file, &lead[8], length_type.size);
  const auto length = static_cast<std::size_t>(length_type.read(&lead[8]).real());
  if (length > max_npy_header) refuse_npy(file, "the .npy header is damaged; save the array again");
  std::string text(length, '\0');
  read_npy_data(file, text.data(), length);
  return HeaderParser(file, text).parse();
}

void read_npy_data(InputFile& file, char* buffer, std::size_t size) {
  if (file.read(buffer, size) < size) {
    refuse_npy(file, "the file ends before its array does; copy or save it again");
  }
}

void expect_npy_end(InputFile& file) {
  if (!file.peek(1).empty())
    refuse_npy(file, "more data follow the array; save one array to a file");
}

std::string npy_header(std::string_view type, std::uint64_t rows,
                       const std::vector<std::string>& columns) {
  std::string description = fmt::format("'{}'", type),
              shape = fmt::format("{}, {}", rows, columns.size());
  if (std::ranges::count(columns, "a1") > 0) {
    description = "[";
    for (const std::string& column : columns)
      description += fmt::format("('{}', '{}'), ", column, type);
    description += ']';
    shape = fmt::format("{},", rows);
  }
  std::string text =
      fmt::format("{{'descr': {}, 'fortran_order': False, 'shape': ({}), }}", description, shape);
  // The data start at a multiple of 64 bytes.
  const std::size_t lead = npy_magic.size() + 4;
  text.resize((lead + text.size()) / 64 * 64 + 63 - lead, ' ');
  text += '\n';
  return std::string(npy_magic) + '\x01' + '\x00' + static_cast<char>(text.size() % 256) +
         static_cast<char>(text.size() / 256) + text;
}

}  // namespace ptm
