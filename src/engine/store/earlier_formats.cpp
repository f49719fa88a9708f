#include "engine/store/earlier_formats.hpp"

namespace ptm {

TotalsLayout format_one_layout(std::span<const int> orders) {
  constexpr std::size_t moment = 3, witness = 4;
  TotalsLayout layout;
  int consecutive = 1;
  for (const int order : orders) {
    layout.add("p" + std::to_string(order), moment);
    if (order == consecutive + 1) consecutive = order;
  }
  if (consecutive >= 3) {
    for (const char* name : {"linear", "quadratic", "optimal"}) layout.add(name, witness);
  }
  for (int order = 5; order <= consecutive; order += 2)
    layout.add("hankel" + std::to_string(order), witness);
  for (int order = 4; order <= consecutive; ++order)
    layout.add("descartes" + std::to_string(order), witness);
  layout.add("certified", 1);
  return layout;
}

}  // namespace ptm
