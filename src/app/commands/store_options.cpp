#include "app/commands/store_options.hpp"

#include <fmt/format.h>

#include <charconv>

#include "base/runtime/text.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr int max_shards = 1'000'000;

void check_shard(Shard shard) {
  if (shard.index >= 1 && shard.index <= shard.count && shard.count <= max_shards) return;
  throw InputError(fmt::format("--shard {}/{}: write I/N with I from 1 to N, and N up to {}",
                               shard.index, shard.count, max_shards));
}

}  // namespace

Shard Shard::parse(std::string_view text) {
  const std::vector<std::string_view> parts = split(text, '/');
  const auto read = [](std::string_view digits, int& number) {
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
    return error == std::errc() && end == digits.data() + digits.size();
  };
  Shard shard;
  if (parts.size() != 2 || !read(parts[0], shard.index) || !read(parts[1], shard.count)) {
    throw InputError(fmt::format("--shard {}: write I/N, such as 1/8", text));
  }
  check_shard(shard);
  return shard;
}

void check_store_options(const Study& study, const std::filesystem::path& store, Shard shard) {
  if (!store.empty() && (study.objects().states || study.objects().apparatus)) {
    throw ArgumentError("store",
                        "it cannot tell one State or Apparatus from another; describe them by the "
                        "keys of a study, or leave the store out");
  }
  check_shard(shard);
  if (shard.count > 1 && store.empty())
    throw InputError("--shard needs --store, since shards are joined from their stores; add it");
}

}  // namespace ptm
