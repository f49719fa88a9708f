#include "engine/sampling/backend.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/runtime/activity.hpp"
#include "base/runtime/text.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// A GPU takes up to a second to start, which is about this much work for each of the CPU's
/// threads.
constexpr double gpu_start_cost = 1e8;
/// To send a row to a GPU and take its sums back costs the host about as much as this work.
constexpr double gpu_row_cost = 2000;

template <class T>
bool holds(const std::vector<T>& list, const T& item) {
  return std::find(list.begin(), list.end(), item) != list.end();
}

}  // namespace

std::vector<std::string> built_backends() {
  std::vector<std::string> names{"cpu"};
#ifdef PTM_HAS_CUDA
  names.emplace_back("cuda");
#endif
#ifdef PTM_HAS_CUDA_HOST
  names.emplace_back("cuda-host");
#endif
  return names;
}

kernels::GpuSurvey survey_backend(const std::string& name) {
#ifdef PTM_HAS_CUDA
  if (name == "cuda") return kernels::on_gpu::survey();
#endif
#ifdef PTM_HAS_CUDA_HOST
  if (name == "cuda-host") return kernels::on_host::survey();
#endif
  return {{},
          {},
          name == "cuda" ? "this build has no CUDA (configure with -DPTM_CUDA=ON)"
                         : "it is not in this build (configure with -DPTM_CUDA_ON_HOST=ON)"};
}

Backend::Backend(const BackendOptions& options, std::optional<int> place_on_node)
    : name_(lower_case(options.backend)),
      simd_(lower_case(options.simd)),
      place_on_node_(place_on_node) {
  const std::vector<std::string_view> names{"auto", "cpu", "cuda", "cuda-host"};
  if (!holds(names, std::string_view(name_))) {
    throw ArgumentError("backend", "no such back end; " + suggestion(name_, names), name_);
  }
  if (name_ == "auto") {
    automatic_ = options.devices.empty() && simd_ == "auto";
    name_ = options.devices.empty() ? "cpu" : "cuda";
  }
  name_ == "cpu" ? choose_cpu(options) : choose_devices(options, survey_backend(name_));
}

void Backend::expect_work(double cost, double rows) {
  idle_ = cost == 0;
  if (!automatic_ || cost - rows * gpu_row_cost < gpu_start_cost * thread_count()) return;
  const kernels::GpuSurvey survey = survey_backend("cuda");
  for (const std::string& remark : survey.remarks) note(remark);
  name_ = "cuda";
  devices_ = survey.ordinals;
  probe_devices();
  if (!devices_.empty()) return;
  name_ = "cpu";
  if (!survey.ordinals.empty() || !survey.remarks.empty())
    note("no GPU can be used, so the CPU draws the same rows");
}

void Backend::probe_devices() {
  if (place_on_node_ && !devices_.empty()) {
    devices_.front() = devices_[*place_on_node_ % devices_.size()];
    devices_.resize(1);
  }
  std::vector<int> working;
  for (int index = 0; index < std::ssize(devices_); ++index) {
    if (threads_capped() && std::ssize(working) == thread_count()) {
      note(fmt::format("each device takes a thread, so only {} of the {} devices are used",
                       thread_count(), devices_.size()));
      break;
    }
    try {
      probe(*open(index));
      working.push_back(devices_[index]);
    } catch (const kernels::DeviceFault& fault) {
      if (!automatic_)
        throw ArgumentError(
            "devices", fmt::format("{}. Or choose others, or use `backend = cpu`", fault.what()));
      note(fmt::format("{}. It is left out", fault.what()));
    }
  }
  devices_ = std::move(working);
}

void Backend::choose_cpu(const BackendOptions& options) {
  if (!options.devices.empty())
    throw ArgumentError("devices", "it chooses GPUs; drop it, or use `backend = cuda`");
  const std::vector<std::string> targets = kernels::cpu_targets();
  if (simd_ == "auto") simd_ = targets.front();
  if (holds(targets, simd_)) return;
  const bool built = holds(kernels::built_cpu_targets(), simd_);
  throw ArgumentError("simd",
                      fmt::format("{}; use one of: auto, {}",
                                  built ? "this processor lacks it" : "no such target is built",
                                  fmt::join(targets, ", ")),
                      simd_);
}

void Backend::choose_devices(const BackendOptions& options, const kernels::GpuSurvey& survey) {
  if (survey.ordinals.empty()) {
    throw ArgumentError("backend",
                        fmt::format("no GPU is available: {}; use `backend = cpu`", survey.problem),
                        name_);
  }
  if (simd_ != "auto")
    throw ArgumentError("simd", "it applies to the CPU; drop it, or use `backend = cpu`");
  for (const std::string& remark : survey.remarks) note(remark);
  for (const int device : options.devices) {
    if (!holds(survey.ordinals, device) || holds(devices_, device)) {
      throw ArgumentError("devices",
                          fmt::format("{} is {}; choose among {}{}", device,
                                      holds(devices_, device) ? "listed twice" : "not available",
                                      fmt::join(survey.ordinals, ", "),
                                      survey.numbering.empty()
                                          ? ""
                                          : ". " + survey.numbering + ", and those count from 0"));
    }
    devices_.push_back(device);
  }
  if (devices_.empty()) devices_ = survey.ordinals;
  probe_devices();
}

int Backend::workers(int threads) const {
  const int count = static_cast<int>(devices_.size());
  if (count == 0 || idle_) return threads;
  // The worker of a GPU mostly sleeps, so it takes a core's place only under a cap.
  return !automatic_ ? count : threads_capped() ? std::max(threads, count) : threads + count;
}

std::vector<int> Backend::lost_devices() const {
  const std::lock_guard lock(losses_->mutex);
  return {losses_->ordinals.begin(), losses_->ordinals.end()};
}

std::unique_ptr<kernels::Device> Backend::open(int worker) const {
  if (devices_.empty() || (automatic_ && worker >= std::ssize(devices_)))
    return kernels::open_cpu(simd_);
  [[maybe_unused]] const int ordinal = devices_[worker % devices_.size()];
#ifdef PTM_HAS_CUDA
  if (name_ == "cuda" && !holds(lost_devices(), ordinal)) return kernels::on_gpu::open(ordinal);
#endif
#ifdef PTM_HAS_CUDA_HOST
  if (name_ == "cuda-host") return kernels::on_host::open(ordinal);
#endif
  return kernels::open_cpu(simd_);
}

DeviceSource Backend::source() const {
  return {[this](int worker) { return open(worker); },
          [this](const kernels::DeviceFault& fault) { give_up(fault); },
          [this](int ordinal) { return holds(lost_devices(), ordinal); }};
}

void Backend::give_up(const kernels::DeviceFault& fault) const {
  const bool wrong = fault.kind == kernels::DeviceFault::Kind::disagreement;
  const char* doubt = wrong ? ". What it drew before was only checked in parts: to be sure, use "
                              "the CPU and a new store"
                            : "";
  if (!automatic_) throw std::runtime_error(fmt::format("{}{}", fault.what(), doubt));
  {
    const std::lock_guard lock(losses_->mutex);
    if (!losses_->ordinals.insert(fault.ordinal).second && !wrong) return;
  }
  warn(fmt::format("{}. Its work goes to the other GPUs or the CPU{}", fault.what(), doubt));
}

void Backend::note_if_idle(Method method) const {
  if (method != Method::multinomial || devices_.empty()) return;
  note(fmt::format(
      "`multinomial` draws on the host, so {} has no work; the other methods draw on it", name_));
}

}  // namespace ptm
