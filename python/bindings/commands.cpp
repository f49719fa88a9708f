#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <fstream>

#include "ptm/ptm.hpp"
#include "python/bindings/module.hpp"
#include "python/bindings/tables.hpp"

namespace ptm::python {
namespace {

using Paths = std::vector<std::filesystem::path>;

struct RecordCollector final : EventSink {
  void begin(const Table& table, std::int64_t runs) override {
    constexpr double max_counts = 2e9;
    if (static_cast<double>(runs) * static_cast<double>(table.columns.size()) > max_counts) {
      throw TooLarge(
          "these records would take more than 4 GB of memory; use histogram=True, or "
          "stream them to a file with `ptm events`");
    }
    patterns = table;
    records.reserve(runs);
  }
  void add(std::span<const std::uint32_t> more) override {
    records.insert(records.end(), more.begin(), more.end());
  }

  Table patterns;
  std::vector<std::uint32_t> records;
};

nb::tuple event_records(const Watcher& watcher, const Study& study, const EventOptions& options) {
  RecordCollector collector;
  const Value meta = watched(
      watcher, [&](const Control& control) { return events(study, options, collector, control); });
  collector.patterns.meta = meta;
  return nb::make_tuple(exported(collector.patterns), as_array(std::move(collector.records)));
}

struct RepetitionCollector final : RepetitionSink {
  void begin(const Table& head) override {
    constexpr double max_cells = 1e8;
    if (head.meta.find("rows")->number() * static_cast<double>(head.columns.size()) > max_cells) {
      throw TooLarge(
          "these repetitions would take more than 4 GB of memory; take fewer, or stream them to a "
          "file with `run(repetitions_out=...)`");
    }
    table = head;
  }
  void add(std::span<const Cell> row) override { table.rows.emplace_back(row.begin(), row.end()); }

  Table table;
};

nb::tuple list_repetitions(const Watcher& watcher, const Study& study, RunOptions options) {
  RepetitionCollector collector;
  options.repetitions = &collector;
  collector.table.meta =
      watched(watcher, [&](const Control& control) { return run(study, options, control); }).meta;
  return exported(collector.table);
}

nb::tuple run_writing(const Watcher& watcher, const Study& study, RunOptions options,
                      const std::filesystem::path& path, bool as_json) {
  return exported(watched(watcher, [&](const Control& control) {
    std::ofstream file(path, std::ios::binary);
    RepetitionWriter writer(file, as_json ? Format::json : Format::csv);
    options.repetitions = &writer;
    Table table = run(study, options, control);
    if (!file.flush()) throw std::ios_base::failure("cannot write the repetitions");
    return table;
  }));
}

/// Each part is a path, or a name with the bytes of a file.
nb::tuple analyze_parts(const Watcher& watcher, const Paths& names,
                        const std::vector<std::optional<nb::bytes>>& contents,
                        const AnalyzeOptions& options) {
  std::vector<RecordFile> files;
  for (std::size_t i = 0; i < names.size(); ++i) {
    files.push_back({names[i]});
    if (const auto& bytes = contents.at(i))
      files.back().content = std::string_view(bytes->c_str(), bytes->size());
  }
  return exported(watched(
      watcher, [&](const Control& control) { return analyze_records(files, options, control); }));
}

}  // namespace

void bind_commands(nb::module_& module) {
  nb::class_<Study>(module, "Study")
      .def_static("from_file", &Study::from_file)
      .def_static("from_json", [](std::string_view text) { return Study(from_json(text)); })
      .def("attach", [](Study& study, const std::string& name,
                        const Array& array) { study.attach(name, array); })
      .def("attach_function",
           [](Study& study, const std::string& name,
              const std::function<StateArray(std::string)>& from_text) {
             study.attach_function(name, [from_text](const Value& parameters) {
               return from_text(to_json(parameters));
             });
           })
      .def("set", [](Study& study, std::string_view path, std::string_view json) {
        study.set(path, from_json(json));
      });
  nb::class_<Shard>(module, "Shard").def_static("parse", &Shard::parse);
  nb::class_<RunOptions>(module, "RunOptions")
      .def(nb::init<BackendOptions, std::filesystem::path, Shard>());
  nb::class_<ExactOptions>(module, "ExactOptions").def(nb::init<bool, int>());
  nb::class_<EventOptions>(module, "EventOptions")
      .def(nb::init<int, std::int64_t, BackendOptions, Ports>());
  nb::class_<PlanOptions>(module, "PlanOptions").def(nb::init<double, std::optional<double>>());
  nb::class_<AnalyzeOptions>(module, "AnalyzeOptions")
      .def(nb::init<std::vector<std::vector<std::string>>, double, std::string,
                    std::optional<double>, std::optional<Study>, std::vector<int>,
                    std::vector<std::string>>(),
           nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg().none(), nb::arg(),
           nb::arg());

  using StudyRef = const Study&;
  module.def("run", command<StudyRef, const RunOptions&>(run));
  module.def("run_writing", run_writing);
  module.def("list_repetitions", list_repetitions);
  module.def("exact", command<StudyRef, const ExactOptions&>(exact));
  module.def("distribution", command<StudyRef, int, Ports>(distribution_at));
  module.def("event_histogram", command<StudyRef, const EventOptions&>(event_histogram));
  module.def("event_records", event_records);
  module.def("plan", command<StudyRef, const PlanOptions&>(plan));
  module.def("analyze", analyze_parts);
  module.def("report", command<const std::filesystem::path&>(report));
  module.def("merge", command<const Paths&, const std::filesystem::path&>(merge));
  module.def("info", [] { return exported(info()); });
  module.def("study_keys", [] { return exported(study_keys()); });
}

}  // namespace ptm::python
