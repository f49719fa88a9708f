#pragma once

#include <chrono>
#include <utility>

#include "kernels/device.hpp"

namespace ptm::kernels {

/// A device that adds up the time of the calls made through `->`.
class TimedDevice {
 public:
  class Call {
   public:
    explicit Call(TimedDevice& owner) : owner_(owner) {}
    Call(const Call&) = delete;
    Call& operator=(const Call&) = delete;
    ~Call() { owner_.elapsed_ += std::chrono::steady_clock::now() - started_; }

    Device* operator->() const { return &owner_.device_; }

   private:
    TimedDevice& owner_;
    std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  };

  explicit TimedDevice(Device& device) : device_(device) {}

  Call operator->() { return Call(*this); }
  /// Returns the time that was added up, and starts again from 0.
  double take_seconds() {
    return std::chrono::duration<double>(std::exchange(elapsed_, {})).count();
  }

 private:
  Device& device_;
  std::chrono::steady_clock::duration elapsed_{};
};

}  // namespace ptm::kernels
