#include "cuda/ptx/memory.hpp"

#include <algorithm>
#include <cstring>
#include <sstream>
#include <utility>

#include "cuda/ptx/fault.hpp"

namespace ptx {

Memory::Memory(const char* name, const std::vector<Variable>& variables, std::uint64_t origin,
               int spacing)
    : name_(name), origin_(origin), spacing_(spacing) {
  for (const Variable& variable : variables) allocate(variable.size, variable.alignment);
}

std::uint64_t Memory::allocate(std::size_t size, std::size_t alignment) {
  regions_.push_back({alignment, std::vector<std::uint8_t>(size), std::vector<std::uint8_t>(size)});
  return address_of(regions_.size() - 1);
}

std::size_t Memory::release(std::uint64_t address) {
  const std::uint64_t region = (address - origin_) >> spacing_;
  if (region >= regions_.size() || address != address_of(region) || regions_[region].bytes.empty())
    fail("release", address, 0, "was not allocated");
  return std::exchange(regions_[region], {}).bytes.size();
}

void Memory::forget() {
  for (Region& region : regions_) std::ranges::fill(region.written, 0);
}

inline Memory::Place Memory::locate(const char* action, std::uint64_t address, std::size_t size,
                                    std::size_t alignment) {
  const std::uint64_t index = (address - origin_) >> spacing_, offset = address - address_of(index);
  if (index >= regions_.size() || offset + size > regions_[index].bytes.size())
    fail(action, address, size, "is out of bounds");
  Region& region = regions_[index];
  // A variable may lie at any multiple of the alignment that it declares.
  if (((offset | region.alignment) & (alignment - 1)) != 0)
    fail(action, address, size, "is misaligned");
  return {region.bytes.data() + offset, region.written.data() + offset};
}

const void* Memory::read(std::uint64_t address, std::size_t size, std::uint32_t used) {
  const Place place = locate("read", address, size, size);
  for (std::size_t i = 0; i < size; ++i) {
    if (place.written[i] == 0 && (used >> i & 1) != 0)
      fail("read", address, size, "takes bytes that nothing wrote");
  }
  return place.bytes;
}

void* Memory::write(std::uint64_t address, std::size_t size) {
  const Place place = locate("write", address, size, size);
  std::memset(place.written, 1, size);
  return place.bytes;
}

void Memory::copy_in(std::uint64_t address, const void* from, std::size_t size) {
  const Place place = locate("copy", address, size, 1);
  std::memset(place.written, 1, size);
  std::memcpy(place.bytes, from, size);
}

void Memory::copy_out(void* to, std::uint64_t address, std::size_t size) {
  const Place place = locate("copy", address, size, 1);
  if (std::memchr(place.written, 0, size) != nullptr)
    fail("copy", address, size, "takes bytes that nothing wrote");
  std::memcpy(to, place.bytes, size);
}

void Memory::fail(const char* action, std::uint64_t address, std::size_t size,
                  const char* problem) const {
  std::ostringstream text;
  text << "a " << action << " of " << name_ << " memory " << problem << " (" << size
       << " bytes at 0x" << std::hex << address << ')';
  throw Fault(text.str());
}

}  // namespace ptx
