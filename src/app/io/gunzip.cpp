#include "app/io/gunzip.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include "ptm/error.hpp"

namespace ptm {

Gunzip::Gunzip(std::string name, std::string start)
    : name_(std::move(name)), packed_(std::move(start)), stream_(std::make_unique<z_stream>()) {
  constexpr int gzip_window = 16 + MAX_WBITS;
  if (inflateInit2(stream_.get(), gzip_window) != Z_OK) throw std::bad_alloc();
  stream_->next_in = reinterpret_cast<Bytef*>(packed_.data());
  stream_->avail_in = static_cast<uInt>(packed_.size());
}

Gunzip::~Gunzip() { inflateEnd(stream_.get()); }

std::size_t Gunzip::read(char* buffer, std::size_t size, const Source& source) {
  constexpr std::size_t packed_chunk = 1 << 16;
  stream_->next_out = reinterpret_cast<Bytef*>(buffer);
  stream_->avail_out = static_cast<uInt>(size);
  while (stream_->avail_out > 0) {
    if (stream_->avail_in == 0) {
      packed_.resize(packed_chunk);
      stream_->next_in = reinterpret_cast<Bytef*>(packed_.data());
      stream_->avail_in = static_cast<uInt>(source(packed_.data(), packed_.size()));
      if (stream_->avail_in == 0 && !within_member_) break;
    }
    const int status = inflate(stream_.get(), Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      throw InputError(fmt::format("{}: the compressed data {}; copy or pack the file again", name_,
                                   status == Z_BUF_ERROR ? "end too early" : "are damaged"));
    }
    within_member_ = status != Z_STREAM_END;
    if (!within_member_) inflateReset(stream_.get());
  }
  return size - stream_->avail_out;
}

}  // namespace ptm
