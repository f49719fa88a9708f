#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <memory>
#include <typeindex>
#include <utility>
#include <vector>

#include "kernels/cuda/bodies.hpp"
#include "kernels/cuda/buffer.hpp"

namespace ptm::kernels::PTM_CUDA_NAMESPACE {

/// What is put on the stream once the tables are sent. Each returns its rough cost.
using Commands = std::vector<std::function<double()>>;

/// Gathers the work of many rows by its kind, and makes launches that fill the grid from each kind.
class LaunchList {
 public:
  explicit LaunchList(int full_grid) : full_grid_(full_grid) {}

  /// Adds items that may rely on the work of lower stages. `cost` is that of one item, in runs of
  /// the one-photon kernel. No launch costs more than `launch_runs`, even where that leaves a part
  /// of the GPU idle.
  template <class Work>
  void add(int stage, const Work& work, std::uint64_t items, std::uint64_t cost) {
    std::unique_ptr<Kind>& kind = kinds_[{stage, typeid(Work)}];
    if (!kind) kind = std::make_unique<KindOf<Work>>();
    auto& launches = static_cast<KindOf<Work>&>(*kind).launches;
    const std::uint64_t most = std::max<std::uint64_t>(1, launch_runs / cost);
    for (std::uint64_t first = 0; first < items; first += most) {
      const std::uint64_t count = std::min(most, items - first);
      if (launches.empty() || launches.back().cost + count * cost > launch_runs)
        launches.emplace_back();
      launches.back().shares.push_back({work, first, first + count});
      launches.back().costs.push_back(count * cost);
      launches.back().cost += count * cost;
    }
  }

  /// Moves all that was added into the tables and the commands.
  void close(Tables& tables, Commands& commands) {
    for (const auto& entry : kinds_) entry.second->close(full_grid_, tables, commands);
    kinds_.clear();
  }

 private:
  struct Kind {
    virtual ~Kind() = default;
    virtual void close(int full_grid, Tables& tables, Commands& commands) = 0;
  };

  template <class Work>
  struct KindOf final : Kind {
    struct Launch {
      std::vector<Share<Work>> shares;
      std::vector<std::uint64_t> costs;
      std::uint64_t cost = 0;
    };
    std::vector<Launch> launches;

    void close(int full_grid, Tables& tables, Commands& commands) override {
      constexpr std::uint64_t warp = 32;
      const auto grid = static_cast<std::uint64_t>(full_grid) * block_threads;
      for (Launch& own : launches) {
        // A share gets threads by its cost. Unless it is tiny, it has whole warps of its own.
        std::uint32_t threads = 0;
        std::uint64_t cost = 0, warps = 0;
        for (std::size_t i = 0; i < own.shares.size(); ++i) {
          Share<Work>& share = own.shares[i];
          cost += own.costs[i];
          const std::uint64_t before = std::exchange(warps, grid / warp * cost / own.cost);
          const std::uint64_t fair = std::max<std::uint64_t>(1, warps - before) * warp;
          const std::uint64_t items = share.end - share.first;
          share.threads = static_cast<std::uint32_t>(std::min(fair, items));
          if (items >= warp) threads = (threads + warp - 1) / warp * warp;
          share.first_thread = threads;
          threads += share.threads;
        }
        const Body<Work> body{{tables.add(own.shares.data(), own.shares.size()),
                               static_cast<int>(own.shares.size())}};
        commands.emplace_back([body, threads, cost] {
          launch(static_cast<int>((threads + block_threads - 1) / block_threads), body);
          return static_cast<double>(cost);
        });
      }
    }
  };

  int full_grid_;
  std::map<std::pair<int, std::type_index>, std::unique_ptr<Kind>> kinds_;
};

}  // namespace ptm::kernels::PTM_CUDA_NAMESPACE
