// The blocks of a batch of packets, stored field by field so that kernels can load them as vectors.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "model/channel/block.hpp"
#include "model/channel/block_symbols.hpp"
#include "model/channel/packets.hpp"

namespace syncbound::detail {

// One value for each packet of a batch.
template <class T>
using Lanes = std::array<T, batch_size>;

// `T` is float or double. The entry of a packet's block is numbered block * batch_size + lane.
template <class T>
class Batch {
 public:
  explicit Batch(int blocks)
      : entries_(std::size_t{1} * blocks * batch_size), values_(field_count * entries_) {}

  // Returns the kernels' view of the blocks from `block` on.
  Packets<T> packets(int block = 0) {
    const auto field = [&](int index) { return &at(index, std::size_t{1} * block * batch_size); };
    return {field(0), field(1), field(2), field(3), field(4), field(5), field(6)};
  }

  // A block's symbols stay valid until its entry is set again.
  [[nodiscard]] Block get(std::size_t entry) const {
    const auto field = [&](int index) { return static_cast<double>(at(index, entry)); };
    const BlockSymbols* symbols =
        symbols_.empty() || symbols_[entry].empty() ? nullptr : &symbols_[entry];
    return {field(0), {field(1), field(2)}, field(3), field(4), field(5), field(6), symbols};
  }
  void set(std::size_t entry, const Block& block) {
    int index = 0;
    for (const double value :
         {block.estimate, block.gain.real(), block.gain.imag(), block.timing_error,
          block.frequency_error, block.frequency, block.metric})
      at(index++, entry) = static_cast<T>(value);
    if (block.symbols != nullptr) {
      symbols_.resize(entries_);
      symbols_[entry] = *block.symbols;
    } else if (!symbols_.empty()) {
      symbols_[entry].clear();
    }
  }

  // Fills one block of every packet. Each lane gets the entry picks[lane] of `source`, whose
  // link must not be time-varying.
  void gather(int block, const Batch& source, const int* picks) {
    for (int index = 0; index < field_count; ++index) {
      T* row = &at(index, std::size_t{1} * block * batch_size);
      for (int lane = 0; lane < batch_size; ++lane) row[lane] = source.at(index, picks[lane]);
    }
  }

  [[nodiscard]] int blocks() const { return static_cast<int>(entries_ / batch_size); }

  // These return each packet's largest error in magnitude, over its blocks.
  [[nodiscard]] Lanes<T> largest_timing_errors() const { return largest(timing_error_field); }
  [[nodiscard]] Lanes<T> largest_frequency_errors() const { return largest(frequency_error_field); }
  // Returns the sum of each packet's squared gains, as the decoder sees them.
  [[nodiscard]] Lanes<T> powers() const {
    const auto add_square = [](T sum, T term) { return sum + term * term; };
    return fold(gain_field + 1, add_square, fold(gain_field, add_square));
  }
  // Returns each packet's detection metric.
  [[nodiscard]] Lanes<T> metrics() const {
    return fold(metric_field, [](T sum, T term) { return sum + term; });
  }

  // These give all fields of all entries, as [field][entry].
  [[nodiscard]] const std::vector<T>& values() const { return values_; }
  std::vector<T>& values() { return values_; }

 private:
  // The fields are numbered in the order of the members of Packets.
  static constexpr int gain_field = 1;
  static constexpr int timing_error_field = 3;
  static constexpr int frequency_error_field = 4;
  static constexpr int metric_field = 6;
  static constexpr int field_count = sizeof(Packets<T>) / sizeof(T*);

  T& at(int field, std::size_t entry) { return values_[field * entries_ + entry]; }
  [[nodiscard]] const T& at(int field, std::size_t entry) const {
    return values_[field * entries_ + entry];
  }

  // Folds a field over each packet's blocks, starting from `result`.
  template <class Step>
  [[nodiscard]] Lanes<T> fold(int field, Step step, Lanes<T> result = {}) const {
    for (std::size_t first = 0; first < entries_; first += batch_size) {
      for (int lane = 0; lane < batch_size; ++lane)
        result[lane] = step(result[lane], at(field, first + lane));
    }
    return result;
  }

  [[nodiscard]] Lanes<T> largest(int field) const {
    return fold(field, [](T so_far, T term) { return std::max(so_far, std::abs(term)); });
  }

  std::size_t entries_;
  std::vector<T> values_;
  std::vector<BlockSymbols> symbols_;  // [entry], or empty if the link is not time-varying
};

}  // namespace syncbound::detail
