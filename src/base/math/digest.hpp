#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace ptm {

/// A 128-bit content hash (XXH3). Seeds and stores depend on it, so it never changes.
struct Digest {
  std::uint64_t high = 0;
  std::uint64_t low = 0;

  [[nodiscard]] std::string hex() const;
  /// Reads what `hex` wrote, and gives nothing for any other text.
  static std::optional<Digest> from_hex(std::string_view text);
  auto operator<=>(const Digest&) const = default;  // NOLINT(modernize-use-nullptr): a false alarm
};

Digest digest(std::string_view bytes);

}  // namespace ptm
