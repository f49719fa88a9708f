#include "physics/optics/enumeration/scattering.hpp"

#include <algorithm>

#include "base/runtime/activity.hpp"

namespace ptm {

Sector next_sector(const Sector& sector, const Matrix& unitary, const Patterns& patterns,
                   std::span<const int> most) {
  const int photons = sector.photons + 1, ports = patterns.ports() + 1;
  const int size = patterns.size(photons);
  // Port 1 is port 0 here. Taking a photon from it leaves the pattern as it is.
  const auto count = [&](int index, int port) {
    return port == 0 ? photons - patterns.total(index) : patterns.counts(index)[port - 1];
  };
  const auto lowered = [&](int index, int port) {
    return port == 0 ? index : patterns.lowered(index, port - 1);
  };

  Sector next{photons, std::vector<int>(size, -1), {}};
  std::vector<int> inputs;
  std::vector<double> roots(static_cast<std::size_t>(size) * ports);
  std::vector<int> sources(roots.size());
  for (int index = 0; index < size; ++index) {
    bool wanted = true;
    for (int port = 0; port < ports; ++port) {
      wanted &= count(index, port) <= most[port];
      roots[index * ports + port] = std::sqrt(count(index, port));
      sources[index * ports + port] = count(index, port) > 0 ? lowered(index, port) : 0;
    }
    if (!wanted) continue;
    next.column_of[index] = static_cast<int>(inputs.size());
    inputs.push_back(index);
  }

  next.amplitudes.resize(size, std::ssize(inputs));
  constexpr std::size_t amplitudes_per_task = 1 << 15;
  const std::size_t per_task = 1 + amplitudes_per_task / size;
  parallel_for((inputs.size() + per_task - 1) / per_task, [&](std::size_t task) {
    Matrix toward(sector.amplitudes.rows(), ports);
    for (std::size_t i = task * per_task; i < std::min(inputs.size(), (task + 1) * per_task); ++i) {
      toward.setZero();
      for (int in = 0; in < ports; ++in) {
        const std::size_t at = inputs[i] * ports + in;
        if (roots[at] == 0) continue;
        const auto before = sector.amplitudes.col(sector.column_of[sources[at]]);
        for (int out = 0; out < ports; ++out) {
          toward.col(out) += unitary(out, in) * (roots[at] / photons) * before;
        }
      }
      Complex* column = &next.amplitudes(0, static_cast<Eigen::Index>(i));
      for (int index = 0, at = 0; index < size; ++index) {
        Complex sum = 0;
        for (int out = 0; out < ports; ++out, ++at) sum += roots[at] * toward(sources[at], out);
        column[index] = sum;
      }
    }
  });
  return next;
}

std::vector<Sector> all_sectors(const Matrix& unitary, const Patterns& patterns,
                                std::span<const int> most) {
  std::vector<Sector> sectors(1);
  while (sectors.back().photons < patterns.cut()) {
    sectors.push_back(next_sector(sectors.back(), unitary, patterns, most));
  }
  return sectors;
}

}  // namespace ptm
