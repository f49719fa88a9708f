#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "app/config/section.hpp"
#include "app/config/sweep.hpp"

namespace ptm {

/// `[state]`, `[loss]`, and `[circuit]` with `[detector]`, each with its noise.
enum class StudyPart { state, loss, apparatus };

/// The points of a map share their parts: 100 states behind 100 losses make 10,000 points. This
/// keeps up to a thousand of each kind, so that they are read once. Thread-safe.
class SharedParts {
 public:
  SharedParts(std::span<const SweepAxis> axes, std::size_t points);

  using Read = std::function<std::shared_ptr<const void>()>;
  /// Calls `read`, or repeats what that did to the reading of another point with the same part.
  std::shared_ptr<const void> get(StudyPart part, Reading& reading, const Read& read);

 private:
  struct Entry {
    std::size_t variant = 0;
    bool identified = false;
    std::shared_ptr<const void> value = {};
    std::vector<std::string> content = {}, used_noise = {};
    double fingerprint = 0;
  };
  struct Shelf {
    /// The stride and the size of each direction of the grid in which the part changes.
    std::vector<std::pair<std::size_t, std::size_t>> directions;
    std::vector<std::shared_ptr<const Entry>> slots;  ///< none if no two points share the part
    std::mutex mutex;
  };

  static std::shared_ptr<const Entry> read_entry(std::size_t variant, Reading& reading,
                                                 const Read& read);

  std::array<Shelf, 3> shelves_;
};

/// What `read` gives for this part of the point that `table` belongs to.
template <class Read>
auto shared_part(StudyPart part, const Section& table, Read read) {
  using Part = decltype(read());
  Reading& reading = table.reading();
  if (reading.parts == nullptr) return read();
  return Part(*std::static_pointer_cast<const Part>(
      reading.parts->get(part, reading, [&] { return std::make_shared<const Part>(read()); })));
}

}  // namespace ptm
