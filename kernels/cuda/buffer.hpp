#pragma once

#include <cstring>
#include <memory>
#include <vector>

#include "kernels/batch.hpp"
#ifdef __CUDACC__
#include "kernels/cuda/gpu_runtime.hpp"
#else
#include "kernels/cuda/host_runtime.hpp"
#endif

namespace ptm::kernels::PTM_CUDA_NAMESPACE {

/// Device memory. It only grows: allocating and freeing may synchronise the whole GPU. It is not
/// Thrust's vector, whose destructor ends the process once the device has failed.
template <class T>
class Buffer {
 public:
  /// Makes room for `size` items. The contents are lost if the buffer has to grow.
  T* reserve(std::size_t size) {
    if (size > size_) {
      *this = {};
      items_.reset(static_cast<T*>(allocate(size * sizeof(T))));
      size_ = size;
    }
    return items_.get();
  }
  T* zeros(std::size_t size) {
    set_zero(reserve(size), size * sizeof(T));
    return items_.get();
  }
  T* upload(const T* from, std::size_t size) {
    copy(reserve(size), from, size * sizeof(T), true);
    return items_.get();
  }
  void fetch(std::size_t size, T* to) const {
    if (size > 0) copy(to, items_.get(), size * sizeof(T), false);
  }

 private:
  struct Release {
    void operator()(T* memory) const noexcept { release(memory); }
  };

  std::unique_ptr<T, Release> items_;
  std::size_t size_ = 0;
};

/// Lends Thrust's reduction its temporary space, which it would else allocate and free each time.
struct KeptSpace {
  using value_type = char;

  char* allocate(std::ptrdiff_t bytes) { return buffer.reserve(bytes); }
  void deallocate(char* /*pointer*/, std::size_t /*bytes*/) {}

  Buffer<char> buffer;
};

/// The tables of one launch, which go to the device in one transfer.
class Tables {
 public:
  /// Makes each view point to a copy on the device. Those of the call before are lost.
  template <class... T>
  void upload(View<T>&... views) {
    staged_.assign((words_of(views) + ...), 0);
    std::uint64_t* const resident = buffer_.reserve(staged_.size());
    std::size_t at = 0;
    (stage(views, resident, at), ...);
    buffer_.upload(staged_.data(), staged_.size());
  }

 private:
  template <class T>
  static std::size_t words_of(const View<T>& view) {
    static_assert(alignof(T) <= sizeof(std::uint64_t));
    return view.size * sizeof(T) / sizeof(std::uint64_t) + 1;
  }
  template <class T>
  void stage(View<T>& view, std::uint64_t* resident, std::size_t& at) {
    if (view.size > 0) std::memcpy(&staged_[at], view.data, view.size * sizeof(T));
    view.data = reinterpret_cast<const T*>(resident + at);
    at += words_of(view);
  }

  std::vector<std::uint64_t> staged_;
  Buffer<std::uint64_t> buffer_;
};

}  // namespace ptm::kernels::PTM_CUDA_NAMESPACE
