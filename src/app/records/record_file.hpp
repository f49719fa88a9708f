#pragma once

#include "app/io/text_file.hpp"
#include "app/records/record_layout.hpp"

namespace ptm {

/// Streams detector records from text or .npy. Throws `InputError` naming the file and the line; no
/// row is ever skipped for being wrong. Throws `NoRecords` for a file without any.
void read_records(InputFile file, const RecordRequest& request, RecordSink& sink);

void read_text_records(InputFile& file, const RecordRequest& request, RecordSink& sink);

/// Notes how many rows `--where` left out.
void note_unchosen_rows(const RecordLayout& layout, std::uint64_t count);

}  // namespace ptm
