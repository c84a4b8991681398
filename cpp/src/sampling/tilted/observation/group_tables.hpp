// Turns a link into a GroupModel, and owns the tables that the model points to. The tables do not
// depend on the SNR.
#pragma once

#include <optional>
#include <syncbound/link.hpp>
#include <vector>

#include "sampling/tilted/observation/correlation_tables.hpp"
#include "sampling/tilted/observation/sample_tables.hpp"

namespace syncbound::detail {

class GroupTables {
 public:
  // With `user_synchronizer`, the kernels draw every sample of each window, because that
  // synchronizer may use them all. `detection_threshold` is a packet's, or 0 with no detector.
  GroupTables(const Link& link, bool user_synchronizer, double detection_threshold);
  GroupTables(const GroupTables&) = delete;  // The model points into the tables.
  GroupTables& operator=(const GroupTables&) = delete;
  ~GroupTables() = default;

  [[nodiscard]] GroupModel model(double snr_db) const;

  // The link at the sample rate at which its windows are drawn.
  [[nodiscard]] const Link& link() const { return link_; }
  // The same link, cut down to the blocks of one group.
  [[nodiscard]] const Link& group_link() const { return group_link_; }
  // The largest true delay, in samples.
  [[nodiscard]] double delay_range() const { return delay_range_; }

  // This exists only if the delay is estimated.
  [[nodiscard]] const Ambiguity& ambiguity() const { return *ambiguity_; }
  // The symbol indices of the data that reach the pilot window, in increasing order.
  [[nodiscard]] const std::vector<int>& interfering_data() const { return interfering_data_; }

 private:
  void describe_symbols();
  void describe_windows(bool user_synchronizer);
  void describe_frequencies();

  Link link_;
  Link group_link_;
  GroupModel model_{};
  double delay_range_ = 1;
  std::optional<Ambiguity> ambiguity_;
  std::vector<int> interfering_data_;
  std::vector<Pair<float>> pilots_;
  std::vector<Pair<float>> points_;
  std::vector<float> sidelobes_;
  CorrelationTables correlations_;
  SampleTables samples_;
};

}  // namespace syncbound::detail
