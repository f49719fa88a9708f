#pragma once

// Messages between ranks. A `Cluster` carries text, and an exchange has thousands of outcomes, so
// each value is a whole number in base 32, whose last digit has letters of its own.

#include <bit>
#include <concepts>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "protocols/statistics/totals.hpp"

namespace ptm {

/// Values that are no number, text or list are passed to `transfer(message, value)`, which calls
/// the message with their members. One such function thus serves for writing and reading.
class MessageWriter {
 public:
  template <class... Values>
  void operator()(Values&... values) {
    (put(values), ...);
  }

  std::string text;

 private:
  template <class Value>
  void put(Value& value) {
    if constexpr (std::same_as<Value, double>) {
      put_number(std::bit_cast<std::int64_t>(value));
    } else if constexpr (std::integral<Value> || std::same_as<Value, Int128>) {
      put_number(value);
    } else if constexpr (std::is_enum_v<Value>) {
      put_number(static_cast<int>(value));
    } else if constexpr (requires { value.resize(0); }) {
      put_number(value.size());
      for (auto& item : value) put(item);
    } else {
      transfer(*this, value);
    }
  }

  void put_number(Int128 number) {
    for (; number < -16 || number > 15; number >>= 5)
      text += static_cast<char>('P' + (number & 31));
    text += static_cast<char>('@' + number);
  }
};

class MessageReader {
 public:
  explicit MessageReader(std::string_view text) : left_(text) {}

  template <class... Values>
  void operator()(Values&... values) {
    (get(values), ...);
  }

 private:
  template <class Value>
  void get(Value& value) {
    if constexpr (std::same_as<Value, double>) {
      value = std::bit_cast<double>(static_cast<std::int64_t>(number()));
    } else if constexpr (std::integral<Value> || std::same_as<Value, Int128> ||
                         std::is_enum_v<Value>) {
      value = static_cast<Value>(number());
    } else if constexpr (requires { value.resize(0); }) {
      const Int128 size = number();
      if (size < 0 || size > std::ssize(left_)) fail();
      value.resize(static_cast<std::size_t>(size));
      for (auto& item : value) get(item);
    } else {
      transfer(*this, value);
    }
  }

  Int128 number() {
    constexpr std::size_t most_digits = 26;
    std::size_t last = 0;
    while (last < left_.size() && left_[last] >= 'P') ++last;
    if (last == left_.size() || last >= most_digits || left_[last] < '0') fail();
    Int128 read = left_[last] - '@';
    for (std::size_t digit = last; digit-- > 0;) read = (read << 5) | ((left_[digit] - 'P') & 31);
    left_.remove_prefix(last + 1);
    return read;
  }

  [[noreturn]] static void fail() {
    throw std::runtime_error("a message between ranks is damaged; give every machine the same ptm");
  }

  std::string_view left_;
};

}  // namespace ptm
