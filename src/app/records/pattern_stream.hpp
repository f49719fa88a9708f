#pragma once

#include "app/records/file_sketch.hpp"
#include "app/records/record_layout.hpp"

namespace ptm {

/// Gathers the rows of equal patterns before it passes them on, so that a row costs little however
/// much is done with its pattern. It reads one file after another, in constant memory.
class PatternStream : public RecordSink {
 public:
  void begin(const RecordLayout& layout) override;
  void add(std::span<const std::int64_t> rows) override;
  /// After each file. Throws `NoRecords` if it had no runs.
  virtual void end();

  [[nodiscard]] const RecordLayout& layout() const { return layout_; }
  [[nodiscard]] const FileSketch& sketch() const { return sketch_; }

 protected:
  /// `counts` has one for each of the layout's detectors. `circuit` is 0 without such a column.
  virtual void take(std::span<const std::int64_t> counts, int circuit, std::int64_t runs) = 0;
  /// All runs so far of a file with one in each row have been taken. Returns how many more there
  /// are until the next call; the first is before any.
  virtual std::int64_t pause() = 0;

 private:
  struct Slot {
    std::uint64_t key = 0;
    std::int64_t runs = 0;
  };

  template <bool histogram>
  void gather(std::span<const std::int64_t> rows);
  void pass_on(std::span<const std::int64_t> counts, int circuit, std::int64_t runs);
  void empty(Slot& slot);
  void flush();
  void keep_window(std::uint64_t window);

  RecordLayout layout_;
  FileSketch sketch_;
  int count_bits_ = 0;  ///< of each count in a key
  std::vector<Slot> slots_;
  std::vector<std::int64_t> decoded_;
  std::int64_t until_pause_ = 0;
  std::uint64_t last_hash_ = 0, repeats_ = 0, highest_window_ = 0;
};

}  // namespace ptm
