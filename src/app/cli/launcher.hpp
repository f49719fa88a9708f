#pragma once

#include <memory>
#include <string>

#include "ptm/cluster.hpp"

namespace ptm::cli {

bool built_with_mpi();
/// Whether an MPI launcher started this process, even as its only one.
bool launched();

/// The ranks that share this process's work. It is null for a single process, and for tasks that
/// each have a `shard` of their own. Throws `InputError` where several tasks were started for the
/// same work and cannot reach each other.
std::unique_ptr<Cluster> join_cluster(const std::string& shard);

/// Ends MPI after a run that succeeded.
void leave_cluster();
/// Ends all ranks after a failure, since they would wait for this one. It returns only outside a
/// cluster.
void abort_cluster(int status);

}  // namespace ptm::cli
