#include "app/config/shared_parts.hpp"

#include <algorithm>
#include <string_view>
#include <utility>

namespace ptm {
namespace {

constexpr std::size_t max_shared_parts = 1024, max_shared_bytes = 32 << 20;

bool changes_part(std::string_view path, StudyPart part) {
  if (path == "noise") return true;
  if (path.starts_with("noise.")) path.remove_prefix(path.find('.') + 1);
  if (part == StudyPart::apparatus)
    return path.starts_with("circuit") || path.starts_with("detector");
  return path.starts_with(part == StudyPart::state ? "state" : "loss");
}

}  // namespace

SharedParts::SharedParts(std::span<const SweepAxis> axes, std::size_t points) {
  for (std::size_t part = 0; part < shelves_.size(); ++part) {
    Shelf& shelf = shelves_[part];
    std::size_t variants = 1;
    for (const SweepAxis& axis : axes) {
      const std::pair direction(axis.stride, axis.values.size());
      if (!changes_part(axis.path, static_cast<StudyPart>(part)) ||
          std::ranges::count(shelf.directions, direction) > 0)
        continue;
      shelf.directions.push_back(direction);
      variants *= direction.second;
    }
    // A small sweep keeps all its parts, for the second reading of each point.
    if (variants < points || variants <= max_shared_parts)
      shelf.slots.resize(std::min(variants, max_shared_parts));
  }
}

std::shared_ptr<const SharedParts::Entry> SharedParts::read_entry(std::size_t variant,
                                                                  Reading& reading,
                                                                  const Read& read) {
  const std::ptrdiff_t earlier = std::ssize(reading.content);
  std::vector<bool> used;
  used.reserve(reading.noise.size());
  for (const NoiseEntry& noise : reading.noise) used.push_back(noise.used);
  Entry entry{variant, reading.identifies, read()};
  entry.content.assign(reading.content.begin() + earlier, reading.content.end());
  for (std::size_t i = 0; i < used.size(); ++i) {
    if (reading.noise[i].used && !used[i]) entry.used_noise.push_back(reading.noise[i].path);
  }
  entry.fingerprint = reading.fingerprint;
  return std::make_shared<const Entry>(std::move(entry));
}

std::shared_ptr<const void> SharedParts::get(StudyPart part, Reading& reading, const Read& read) {
  Shelf& shelf = shelves_.at(static_cast<std::size_t>(part));
  if (shelf.slots.empty()) return read();
  std::size_t variant = 0;
  for (const auto& [stride, size] : shelf.directions)
    variant = variant * size + reading.point / stride % size;
  std::shared_ptr<const Entry>& slot = shelf.slots[variant % shelf.slots.size()];
  std::unique_lock lock(shelf.mutex);
  std::shared_ptr<const Entry> entry = slot;
  lock.unlock();
  if (!entry || entry->variant != variant || (reading.identifies && !entry->identified)) {
    reading.bytes = 0;
    entry = read_entry(variant, reading, read);
    lock.lock();
    if (reading.bytes <= max_shared_bytes / shelf.slots.size()) slot = entry;
    return entry->value;
  }
  if (reading.identifies)
    reading.content.insert(reading.content.end(), entry->content.begin(), entry->content.end());
  for (NoiseEntry& noise : reading.noise)
    noise.used |= std::ranges::count(entry->used_noise, noise.path) > 0;
  // The state is the first thing to move the fingerprint, and no other part does.
  if (part == StudyPart::state) reading.fingerprint = entry->fingerprint;
  return entry->value;
}

}  // namespace ptm
