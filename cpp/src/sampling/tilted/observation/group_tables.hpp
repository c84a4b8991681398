// The tables behind a GroupModel, which do not depend on the SNR.
#pragma once

#include <memory>
#include <syncbound/link.hpp>
#include <vector>

#include "sampling/tilted/observation/correlation_tables.hpp"
#include "sampling/tilted/observation/sample_tables.hpp"
#include "simd/pairs.hpp"

namespace syncbound::detail {

class GroupTables {
 public:
  // With `for_user`, the kernels draw whole windows, as a user's synchronizer gets them.
  // `threshold` is the detector's, or 0.
  GroupTables(const Link& link, bool for_user, double threshold);
  GroupTables(const GroupTables&) = delete;  // The model points into the tables.
  GroupTables& operator=(const GroupTables&) = delete;
  ~GroupTables() = default;

  [[nodiscard]] GroupModel model(double snr_db) const;

  // The link as its windows are sampled, and the same with one group's blocks alone.
  [[nodiscard]] const Link& link() const { return link_; }
  [[nodiscard]] const Link& group_link() const { return group_link_; }

  // These are only for a link whose windows are searched.
  [[nodiscard]] const Ambiguity& ambiguity() const { return *ambiguity_; }
  [[nodiscard]] const std::vector<int>& heard_places() const { return heard_places_; }  // of data

  // The delay's range, in samples.
  [[nodiscard]] double delay_range() const { return delay_range_; }

 private:
  void add_windows(bool for_user);

  Link link_;
  Link group_link_;
  GroupModel model_{};
  double delay_range_ = 1;
  std::unique_ptr<const Ambiguity> ambiguity_;
  std::vector<int> heard_places_;
  std::vector<Pair<float>> pilots_;
  std::vector<Pair<float>> points_;
  CorrelationTables correlations_;
  SampleTables samples_;
};

}  // namespace syncbound::detail
