#include <cxxabi.h>

#include <algorithm>
#include <memory>
#include <typeinfo>

#include "cuda/scripted/script.hpp"
#include "kernels/cuda/bodies.hpp"

namespace scripted {
namespace {

using namespace ptm::kernels;

struct Launch {
  const std::string& name;
  std::uint64_t threads;
  void** arguments;

  template <class Body>
  [[nodiscard]] bool runs() const {
    const std::unique_ptr<char, decltype(&std::free)> own(
        abi::__cxa_demangle(typeid(Body).name(), nullptr, nullptr, nullptr), std::free);
    if (name.find(std::string("run_body<") + own.get()) == std::string::npos) return false;
    for (std::uint64_t thread = 0; thread < threads; ++thread)
      (*static_cast<const Body*>(arguments[0]))(thread, threads);
    return true;
  }

  template <class... Items>
  [[nodiscard]] bool runs_items() const {
    return (runs<EachItem<Items>>() || ...);
  }
};

/// Thrust's two kernels both start with the input, the output and the count. Each block gives a
/// sum.
void reduce(unsigned blocks, void** arguments) {
  const Sums* in = *static_cast<Sums**>(arguments[0]);
  Sums* out = *static_cast<Sums**>(arguments[1]);
  const std::uint32_t count = *static_cast<std::uint32_t*>(arguments[2]);
  std::fill_n(out, blocks, Sums{});
  for (std::uint32_t i = 0; i < count; ++i) out[i % blocks] = out[i % blocks] + in[i];
}

}  // namespace

bool run_kernel(const std::string& name, unsigned blocks, unsigned threads, void** arguments) {
  if (name.find("DeviceReduce") != std::string::npos) {
    reduce(blocks, arguments);
    return true;
  }
  const Launch launch{name, std::uint64_t{blocks} * threads, arguments};
  bool found = launch.runs<TallyBody<ThresholdMasks>>() || launch.runs<SumsBody<BatchItems>>() ||
               launch.runs<SumsBody<GridItems>>() || launch.runs<BettingBody>() ||
               launch.runs_items<DriftingGroup, CorrelatedSegment, DriftedProbabilities,
                                 BinomialLink, TabulatedPair, CellCount, UndecidedItem<BatchItems>,
                                 UndecidedItem<GridItems>, PatternPair>();
  if (found || name.find("NoonMasks") == std::string::npos) return found;
  // Every such body starts with its plan.
  with_noon_kind(*static_cast<const NoonPlan*>(arguments[0]),
                 [&]<class Kind>(Kind) { found = launch.runs<TallyBody<NoonMasks<Kind>>>(); });
  return found;
}

}  // namespace scripted
