#pragma once

#include <string>
#include <string_view>

#include "app/io/npy.hpp"

namespace ptm::test {

inline const std::string byte_order_mark = "\xEF\xBB\xBF";

/// ASCII text in UTF-16, with its byte-order mark.
inline std::string utf16(std::string_view text, bool big_endian = false) {
  std::string bytes = big_endian ? "\xFE\xFF" : "\xFF\xFE";
  for (const char symbol : text)
    bytes += big_endian ? std::string{'\0', symbol} : std::string{symbol, '\0'};
  return bytes;
}

template <class Number>
std::string npy_file(std::string_view description, const std::vector<Number>& numbers) {
  const std::string header = "{" + std::string(description) + "}\n";
  return std::string("\x93NUMPY\x01\0", 8) + static_cast<char>(header.size()) + '\0' + header +
         std::string(reinterpret_cast<const char*>(numbers.data()),
                     numbers.size() * sizeof(Number));
}

}  // namespace ptm::test
