#pragma once

// The tables of a store, which docs/large-studies.md describes, and their checksums.

#include <string>
#include <string_view>

#include "engine/store/database.hpp"

namespace ptm {

inline constexpr int store_format = 4;

/// The format of a database, or 0 if it is empty. Refuses all but a store of a known format.
int format_of_store(const Database& database);

/// Gives an empty database its tables, or brings a store up to `store_format`. The caller holds a
/// transaction. A store's first checksums take its content as it is.
void update_format(const Database& database);

/// Writes the tables `jobs` and `pieces` anew, without the records that fail their checksums.
/// Damage may have put an index out of order, so those cannot be removed singly.
void drop_damaged_jobs(const Database& database);

/// The checksums of single records, as SQL. A job and its pieces are looked up by a key, and a
/// damaged index may give another job's. So `job` is the SQL for the key that was asked for.
std::string study_checksum(int format = store_format);
std::string job_checksum(std::string_view job, int format = store_format);
std::string piece_checksum(std::string_view job);

/// Records the checksums of the whole tables `studies` and `rows`, which also show a lost record.
void seal(const Database& database);
/// Whether one of those two tables is as it was sealed. An earlier format cannot tell, and passes.
bool is_intact(const Database& database, std::string_view table);

[[noreturn]] void fail_as_damaged(std::string_view store,
                                  std::string_view remedy = "restore a copy, or start a new one");

}  // namespace ptm
