// The blocks of a batch of packets.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "model/channel/block.hpp"
#include "model/channel/packets.hpp"

namespace syncbound::detail {

template <class T>
using Lanes = std::array<T, batch_size>;

// The storage behind Packets. An entry is block * batch_size + lane.
template <class T>
class Batch {
 public:
  explicit Batch(int blocks)
      : entries_(std::size_t{1} * blocks * batch_size), values_(field_count * entries_) {}

  // From a block on.
  Packets<T> packets(int block = 0) {
    const auto field = [&](int index) { return &at(index, std::size_t{1} * block * batch_size); };
    return {field(0), field(1), field(2), field(3), field(4), field(5), field(6)};
  }

  [[nodiscard]] Block get(std::size_t entry) const {
    const auto field = [&](int index) { return static_cast<double>(at(index, entry)); };
    return {field(0), {field(1), field(2)}, field(3), field(4), field(5), field(6)};
  }
  void set(std::size_t entry, const Block& block) {
    int index = 0;
    for (const double value :
         {block.estimate, block.gain.real(), block.gain.imag(), block.timing_error,
          block.frequency_error, block.frequency, block.metric})
      at(index++, entry) = static_cast<T>(value);
  }

  // Fills a block of every packet, each lane with the entry of `source` that it picks.
  void gather(int block, const Batch& source, const int* picks) {
    for (int index = 0; index < field_count; ++index) {
      T* row = &at(index, std::size_t{1} * block * batch_size);
      for (int lane = 0; lane < batch_size; ++lane) row[lane] = source.at(index, picks[lane]);
    }
  }

  [[nodiscard]] int blocks() const { return static_cast<int>(entries_ / batch_size); }

  [[nodiscard]] Lanes<T> largest_timing_errors() const {
    return fold(timing_error_field,
                [](T largest, T one) { return std::max(largest, std::abs(one)); });
  }
  [[nodiscard]] Lanes<T> largest_frequency_errors() const {
    return fold(frequency_error_field,
                [](T largest, T one) { return std::max(largest, std::abs(one)); });
  }
  // Of the gains, as the decoder sees them.
  [[nodiscard]] Lanes<T> powers() const {
    const auto add_square = [](T sum, T one) { return sum + one * one; };
    return fold(gain_field + 1, add_square, fold(gain_field, add_square));
  }
  [[nodiscard]] Lanes<T> metrics() const {
    return fold(metric_field, [](T sum, T one) { return sum + one; });
  }

  [[nodiscard]] const std::vector<T>& values() const { return values_; }
  std::vector<T>& values() { return values_; }

 private:
  // In the order of Packets.
  static constexpr int gain_field = 1;
  static constexpr int timing_error_field = 3;
  static constexpr int frequency_error_field = 4;
  static constexpr int metric_field = 6;
  static constexpr int field_count = sizeof(Packets<T>) / sizeof(T*);

  T& at(int field, std::size_t entry) { return values_[field * entries_ + entry]; }
  [[nodiscard]] const T& at(int field, std::size_t entry) const {
    return values_[field * entries_ + entry];
  }

  // Over each packet's blocks.
  template <class Step>
  [[nodiscard]] Lanes<T> fold(int field, Step step, Lanes<T> result = {}) const {
    for (std::size_t first = 0; first < entries_; first += batch_size) {
      for (int lane = 0; lane < batch_size; ++lane)
        result[lane] = step(result[lane], at(field, first + lane));
    }
    return result;
  }

  std::size_t entries_;
  std::vector<T> values_;
};

}  // namespace syncbound::detail
