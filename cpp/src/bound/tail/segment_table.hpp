// Collects the segments of a batch of packets in the layout of the saddlepoint kernel, runs that
// kernel, and holds its results.
#pragma once

#include <algorithm>
#include <vector>

#include "bound/mgf/packet_cgf.hpp"
#include "bound/tail/kernel.hpp"
#include "model/channel/batch.hpp"
#include "model/channel/segment.hpp"
#include "simd/dispatch.hpp"
#include "support/aligned.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

// T is float or double, and sets the kernel's precision.
template <class T>
class SegmentTable {
 public:
  [[nodiscard]] int rows() const { return length(rows_); }

  void clear() {
    rows_.clear();
    counts_.fill(0);
    has_isi_ = has_slips_ = false;
  }

  // After this call, the next segment of every lane goes into a new row.
  void close_rows() { counts_.fill(rows()); }

  void add(int lane, const Segment& segment) {
    if (counts_[lane] == rows()) rows_.emplace_back();
    SegmentLanes<T>& row = rows_[counts_[lane]++];
    row.symbols[lane] = static_cast<T>(segment.symbols);
    row.estimate[lane] = static_cast<T>(segment.slipped ? -segment.estimate : segment.estimate);
    row.gain_re[lane] = static_cast<T>(segment.gain.real());
    row.gain_im[lane] = static_cast<T>(segment.gain.imag());
    row.isi_re[lane] = static_cast<T>(segment.leak.real());
    row.isi_im[lane] = static_cast<T>(segment.leak.imag());
    row.sent_tap[lane] = static_cast<T>(segment.own.real());
    row.noise[lane] = static_cast<T>(segment.noise);
    has_isi_ |= segment.leak != 0.0;
    has_slips_ |= segment.slipped;
  }

  // Runs the kernel from the given zeta. The table fills in what `search` says about the segments.
  void run(SaddleSearch search, double zeta, const Lanes<double>& budgets, Scratch& scratch) {
    search.rows = rows();
    search.model.has_isi = has_isi_;
    search.model.has_slips = has_slips_;
    Lanes<T> budget{};
    std::transform(budgets.begin(), budgets.end(), budget.begin(),
                   [](double nats) { return static_cast<T>(nats); });
    zeta_.fill(static_cast<T>(zeta));
    for (std::vector<T>* result : {&value_, &slope_, &curvature_})
      result->resize((search.task == SaddleTask::per_segment ? rows_.size() : 1) * batch_size);
    const SaddleArrays<T> arrays = {rows_.data(),     budget.data(), zeta_.data(),
                                    value_.data(),    slope_.data(), curvature_.data(),
                                    log_error_.data()};
    const auto& kernel = kernels<SaddleKernels>();
    constexpr bool single = std::is_same_v<T, float>;
    void* memory = scratch.reserve(kernel.saddle_scratch(search, single));
    if constexpr (single) {
      kernel.saddles_single(search, arrays, memory);
    } else {
      kernel.saddles_double(search, arrays, memory);
    }
  }

  // Returns a packet's cumulant generating function (CGF) after a run. After
  // SaddleTask::per_segment, it returns the CGF of the packet's segment in the given row.
  [[nodiscard]] CgfPoint cgf(int lane, int row = 0) const {
    const int entry = row * batch_size + lane;
    return {zeta_[lane], value_[entry], slope_[entry], curvature_[entry]};
  }
  // Returns the log of a packet's saddlepoint approximation, after SaddleTask::solve.
  [[nodiscard]] double log_error(int lane) const { return log_error_[lane]; }

 private:
  Lanes<T> zeta_{};
  Lanes<T> log_error_{};
  std::vector<T> value_;
  std::vector<T> slope_;
  std::vector<T> curvature_;

  std::vector<SegmentLanes<T>> rows_;
  Lanes<int> counts_{};  // The rows that each lane has filled.
  bool has_isi_ = false;
  bool has_slips_ = false;
};

}  // namespace syncbound::detail
