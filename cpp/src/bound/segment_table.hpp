// The stretches of a batch of packets, laid out for the kernel, and the call to that.
#pragma once

#include <algorithm>
#include <vector>

#include "bound/kernel.hpp"
#include "model/channel/batch.hpp"
#include "model/channel/segment.hpp"
#include "simd/dispatch.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

template <class T>
class SegmentTable {
 public:
  [[nodiscard]] int rows() const { return length(rows_); }

  void clear() {
    rows_.clear();
    counts_.fill(0);
    leaks_ = slips_ = false;
  }

  // What is added next starts a new row in every lane.
  void close_rows() { counts_.fill(rows()); }

  void add(int lane, const Segment& segment) {
    if (counts_[lane] == rows()) rows_.emplace_back();
    SegmentLanes<T>& row = rows_[counts_[lane]++];
    row.symbols[lane] = static_cast<T>(segment.symbols);
    row.estimate[lane] = static_cast<T>(segment.slipped ? -segment.estimate : segment.estimate);
    row.gain_re[lane] = static_cast<T>(segment.gain.real());
    row.gain_im[lane] = static_cast<T>(segment.gain.imag());
    row.leak_re[lane] = static_cast<T>(segment.leak.real());
    row.leak_im[lane] = static_cast<T>(segment.leak.imag());
    row.own[lane] = static_cast<T>(segment.own.real());
    row.noise[lane] = static_cast<T>(segment.noise);
    leaks_ |= segment.leak != 0.0;
    slips_ |= segment.slipped;
  }

  // The results are in the fields below, as Saddles describes them.
  void run(SaddleSearch search, double start, const Lanes<double>& budgets, Scratch& scratch) {
    search.rows = rows();
    search.model.leaks = leaks_;
    search.model.slips = slips_;
    Lanes<T> budget{};
    std::transform(budgets.begin(), budgets.end(), budget.begin(),
                   [](double one) { return static_cast<T>(one); });
    zeta.fill(static_cast<T>(start));
    for (std::vector<T>* result : {&value, &slope, &curvature})
      result->resize((search.task == Task::apart ? rows_.size() : 1) * batch_size);
    const Saddles<T> saddles = {rows_.data(), budget.data(),    zeta.data(),     value.data(),
                                slope.data(), curvature.data(), log_error.data()};
    const auto& kernel = kernels<SaddleKernels>();
    constexpr bool single = std::is_same_v<T, float>;
    void* memory = scratch.reserve(kernel.saddle_scratch(search, single));
    if constexpr (single) {
      kernel.saddles_single(search, saddles, memory);
    } else {
      kernel.saddles_double(search, saddles, memory);
    }
  }

  Lanes<T> zeta{};
  Lanes<T> log_error{};
  std::vector<T> value;
  std::vector<T> slope;
  std::vector<T> curvature;

 private:
  std::vector<SegmentLanes<T>> rows_;
  Lanes<int> counts_{};
  bool leaks_ = false;
  bool slips_ = false;
};

}  // namespace syncbound::detail
