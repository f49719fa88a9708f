#include "app/cli/launcher.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <optional>
#include <vector>

#ifdef PTM_HAS_MPI
#include <mpi.h>
#endif

#include "ptm/error.hpp"

namespace ptm::cli {
namespace {

std::optional<int> number_in(const char* variable) {
  const char* value = std::getenv(variable);
  if (value == nullptr) return {};
  return static_cast<int>(std::strtol(value, nullptr, 10));
}

/// What the environment says of the program that started this process.
struct Launcher {
  const char* name = "the launcher";
  int tasks = 1;        ///< or at least so many, where it tells only this task's number
  bool counted = true;  ///< `tasks` is their number
  bool speaks_pmix = number_in("PMIX_RANK").has_value();  ///< as Open MPI needs
  bool speaks_pmi = number_in("PMI_RANK").has_value();    ///< as MPICH and its relatives need
};

/// The ranks of mpirun inherit the variables of the Slurm step that started its daemons, so Slurm
/// is asked last. SLURM_NTASKS would not do: a batch script has it without any srun.
Launcher find_launcher() {
  if (const auto size = number_in("OMPI_COMM_WORLD_SIZE"))
    return {.name = "Open MPI's mpirun", .tasks = *size, .speaks_pmix = true};
  if (const auto size = number_in("PMI_SIZE"))
    return {"a PMI launcher, such as MPICH's mpiexec,", *size};
  if (const auto size = number_in("SLURM_STEP_NUM_TASKS")) return {"srun", *size};
  if (const auto rank = number_in("PMIX_RANK")) return {.tasks = *rank + 1, .counted = false};
  return {};
}

[[noreturn]] void refuse_launcher(const Launcher& launcher, std::string_view cause) {
  throw InputError(fmt::format(
      "{} started {}{} tasks, but {}, or give each task a --shard and a --store of its own",
      launcher.name, launcher.counted ? "" : "at least ", launcher.tasks, cause));
}

#ifdef PTM_HAS_MPI
#ifdef OPEN_MPI
constexpr const char* linked_library = "Open MPI";
constexpr const char* srun_plugin = "pmix";
bool serves_library(const Launcher& launcher) { return launcher.speaks_pmix; }
#else
constexpr const char* linked_library = "MPICH or a relative";
constexpr const char* srun_plugin = "pmi2";
bool serves_library(const Launcher& launcher) { return launcher.speaks_pmi; }
#endif

/// MPI's default handler ends the job on any error, so no status is checked.
class MpiCluster final : public Cluster {
 public:
  MpiCluster() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    if (provided < MPI_THREAD_SERIALIZED) {
      throw InputError(
          "this MPI library cannot be called from threads; use one with MPI_THREAD_SERIALIZED");
    }
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &node);
    MPI_Comm_rank(node, &place_on_node_);
    MPI_Comm_free(&node);
  }

  /// Every rank must ask.
  [[nodiscard]] bool all_have(const std::string& text) const {
    const std::uint64_t own = std::hash<std::string>()(text);
    std::vector<std::uint64_t> all(size_);
    MPI_Allgather(&own, 1, MPI_UINT64_T, all.data(), 1, MPI_UINT64_T, MPI_COMM_WORLD);
    return std::ranges::count(all, own) == size_;
  }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }
  [[nodiscard]] int place_on_node() const override { return place_on_node_; }

  void send(int to, const std::string& text) override {
    MPI_Send(text.data(), static_cast<int>(text.size()), MPI_CHAR, to, 0, MPI_COMM_WORLD);
  }

  std::optional<Message> poll() override {
    int arrived = 0, length = 0;
    MPI_Status status;
    // A probe that finds nothing moves the transport on, so a second one may find what just came.
    for (int attempt = 0; attempt < 2 && arrived == 0; ++attempt) {
      MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &arrived, &status);
    }
    if (arrived == 0) return {};
    MPI_Get_count(&status, MPI_CHAR, &length);
    Message message{status.MPI_SOURCE, std::string(length, '\0')};
    MPI_Recv(message.text.data(), length, MPI_CHAR, message.from, 0, MPI_COMM_WORLD,
             MPI_STATUS_IGNORE);
    return message;
  }

 private:
  int rank_ = 0, size_ = 1, place_on_node_ = 0;
};
#endif

}  // namespace

bool launched() {
  const Launcher launcher = find_launcher();
  return launcher.speaks_pmix || launcher.speaks_pmi;
}

#ifdef PTM_HAS_MPI

bool built_with_mpi() { return true; }

std::unique_ptr<Cluster> join_cluster(const std::string& shard) {
  const Launcher launcher = find_launcher();
  // MPI_Init may end the process under a launcher that it cannot talk to.
  const bool reachable = serves_library(launcher);
  if ((launcher.counted && launcher.tasks <= 1) || (!shard.empty() && !reachable)) return nullptr;
  const auto refuse = [&] {
    refuse_launcher(
        launcher,
        fmt::format("they cannot reach each other, and each would do all the work. This ptm is "
                    "linked to {}: start it with that library's mpirun or with srun --mpi={}",
                    linked_library, srun_plugin));
  };
  if (!launcher.speaks_pmix && !launcher.speaks_pmi) refuse();
  // Some builds of a library do speak the other plugin's protocol. The rest end the process in
  // MPI_Init, with advice to rebuild them, so the simpler remedy is given first.
  if (!reachable && number_in("SLURM_PROCID") == 0) {
    fmt::print(stderr, "ptm: this ptm is linked to {}; if MPI fails to start, use srun --mpi={}\n",
               linked_library, srun_plugin);
  }
  auto cluster = std::make_unique<MpiCluster>();
  const bool apart = cluster->size() < launcher.tasks;
  if (!apart && cluster->all_have(shard)) return cluster;
  leave_cluster();
  if (apart && shard.empty()) refuse();
  return nullptr;
}

void leave_cluster() { MPI_Finalize(); }

void abort_cluster(int status) {
  int started = 0, ended = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  if (started != 0 && ended == 0) MPI_Abort(MPI_COMM_WORLD, status);
}

#else

bool built_with_mpi() { return false; }

std::unique_ptr<Cluster> join_cluster(const std::string& shard) {
  const Launcher launcher = find_launcher();
  if (launcher.tasks <= 1 || !shard.empty()) return nullptr;
  refuse_launcher(
      launcher,
      "this build has no MPI, so each would do all the work. Configure with -DPTM_MPI=ON");
}

void leave_cluster() {}
void abort_cluster(int /*status*/) {}

#endif

}  // namespace ptm::cli
