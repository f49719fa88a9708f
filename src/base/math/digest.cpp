#include "base/math/digest.hpp"

#include <xxhash.h>

#include <charconv>

namespace ptm {

std::string Digest::hex() const {
  std::string text(32, '0');
  for (int digit = 0; digit < 32; ++digit)
    text[digit] = "0123456789abcdef"[(digit < 16 ? high : low) >> (60 - digit % 16 * 4) & 15];
  return text;
}

std::optional<Digest> Digest::from_hex(std::string_view text) {
  if (text.size() != 32) return {};
  Digest read;
  std::from_chars(text.data(), text.data() + 16, read.high, 16);
  std::from_chars(text.data() + 16, text.data() + 32, read.low, 16);
  return read.hex() == text ? std::optional(read) : std::nullopt;
}

Digest digest(std::string_view bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return {hash.high64, hash.low64};
}

}  // namespace ptm
