#pragma once

#include <algorithm>
#include <cstring>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "kernels/batch.hpp"
#ifdef __CUDACC__
#include "kernels/cuda/gpu_runtime.hpp"
#else
#include "kernels/cuda/host_runtime.hpp"
#endif

namespace ptm::kernels::PTM_CUDA_NAMESPACE {

/// Memory on the device, or pinned on the host so that copies need no wait. It only grows:
/// allocating and freeing may synchronise the whole GPU.
template <class T, Place place = Place::device>
class Buffer {
 public:
  /// Makes room for `size` items. The contents are lost if the buffer has to grow.
  T* reserve(std::size_t size) {
    if (size > size_) {
      *this = {};
      items_.reset(static_cast<T*>(allocate(size * sizeof(T), place)));
      size_ = size;
    }
    return items_.get();
  }
  [[nodiscard]] T* data() const { return items_.get(); }
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  struct Release {
    void operator()(T* memory) const noexcept { release(memory, place); }
  };

  std::unique_ptr<T, Release> items_;
  std::size_t size_ = 0;
};

/// The tables of many launches, which go to the device in one transfer.
class Tables {
 public:
  /// Calls `write`, which adds the tables, and sends them. Those of the call before are lost. If
  /// they need more room, `write` is called again, since their addresses change.
  template <class Write>
  void send(Write write) {
    do {
      if (staged_.size() > resident_.size()) resident_.reserve(staged_.size() + staged_.size() / 2);
      staged_.clear();
      shared_.clear();
      write();
    } while (staged_.size() > resident_.size());
    std::ranges::copy(staged_, pinned_.reserve(resident_.size()));
    copy(resident_.data(), pinned_.data(), staged_.size() * sizeof(Int128), true);
  }

  /// Returns where the items will be on the device. Before there is room, that is null.
  template <class T>
  T* add(const T* items, std::size_t count) {
    static_assert(alignof(T) <= alignof(Int128));
    const std::size_t at = staged_.size();
    staged_.resize(at + count * sizeof(T) / sizeof(Int128) + 1);
    if (count > 0) std::memcpy(&staged_[at], items, count * sizeof(T));
    return staged_.size() > resident_.size() ? nullptr
                                             : reinterpret_cast<T*>(resident_.data() + at);
  }

  /// Makes each view point to a copy on the device. A table that rows share is sent once.
  template <class... T>
  void share(View<T>&... views) {
    (share_one(views), ...);
  }

 private:
  template <class T>
  void share_one(View<T>& view) {
    const auto [entry, is_new] = shared_.try_emplace({view.data, view.size * sizeof(T)});
    if (is_new) entry->second = add(view.data, view.size);
    view.data = static_cast<const T*>(entry->second);
  }

  std::vector<Int128> staged_;
  std::map<std::pair<const void*, std::size_t>, const void*> shared_;
  Buffer<Int128> resident_;
  Buffer<Int128, Place::host> pinned_;
};

}  // namespace ptm::kernels::PTM_CUDA_NAMESPACE
