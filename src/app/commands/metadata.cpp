#include "app/commands/metadata.hpp"

#include "ptm/version.hpp"

namespace ptm {

Value list_of(const std::vector<std::string>& texts) {
  return Value::list({texts.begin(), texts.end()});
}

void describe(const Activity& activity, Value& meta) {
  meta["command"] = activity.command();
  meta["version"] = version;
  meta["threads"] = thread_count();
  meta["seconds"] = activity.seconds();
  meta["notes"] = list_of(activity.note_lines());
}

void describe(const Effort& effort, Value& meta) {
  meta["kernel_share"] = effort.kernel_share();
  if (effort.fit_error == 0) return;
  meta["fit_error"] = effort.fit_error;
  meta["fit_error_ratio"] = effort.fit_error_ratio;
}

void describe(const Backend& backend, Value& meta) {
  meta["backend"] = backend.name();
  if (backend.devices().empty()) {
    meta["simd"] = backend.simd();
  } else {
    meta["devices"] = Value::list({backend.devices().begin(), backend.devices().end()});
    const std::vector<int> lost = backend.lost_devices();
    if (!lost.empty()) meta["lost_devices"] = Value::list({lost.begin(), lost.end()});
  }
}

}  // namespace ptm
