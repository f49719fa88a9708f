#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

struct z_stream_s;

namespace ptm {

/// Unpacks gzip as it is read, with any number of members.
class Gunzip {
 public:
  /// Fills a buffer with packed bytes, and returns how many; 0 at the end.
  using Source = std::function<std::size_t(char*, std::size_t)>;

  /// `start` are the packed bytes that were read already. `name` heads the errors.
  Gunzip(std::string name, std::string start);
  ~Gunzip();
  Gunzip(const Gunzip&) = delete;
  Gunzip& operator=(const Gunzip&) = delete;

  /// Returns less than `size` only at the end. Throws `InputError` for damaged or cut data.
  std::size_t read(char* buffer, std::size_t size, const Source& source);

 private:
  std::string name_, packed_;
  std::unique_ptr<z_stream_s> stream_;
  bool within_member_ = true;
};

inline constexpr std::string_view gzip_magic = "\x1F\x8B";

}  // namespace ptm
