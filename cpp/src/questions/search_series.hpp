// Lets several searches, made one after the other, act as one call with one progress report and one
// time limit. Each search is given a share of the whole, and the shares add up to 1.
#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <syncbound/error_probability.hpp>

namespace syncbound::detail {

class SearchSeries {
 public:
  explicit SearchSeries(const BoundOptions& options)
      : report_(options.progress), time_limit_(options.time_limit) {}

  // Sets the progress callback and the time limit of the next search. The series must outlive that
  // search.
  void prepare_next(double share, BoundOptions& options);

 private:
  std::function<bool(const Progress&)> next_progress(double share);
  [[nodiscard]] double next_time_limit(double share) const;

  std::function<bool(const Progress&)> report_;
  Progress last_report_;
  double shares_done_ = 0;

  std::optional<double> time_limit_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double shares_left_ = 1;
};

}  // namespace syncbound::detail
