// The receiver as the samplers see it: it takes received pilot windows, and returns the channel
// that the decoder faces in each block. The estimates come from one of the built-in searches, or
// from a user's synchronizer.
#pragma once

#include <optional>

#include "model/channel/block.hpp"
#include "model/window.hpp"
#include "receiver/synchronizer/likelihood_search.hpp"
#include "receiver/synchronizer/tracking_search.hpp"

namespace syncbound::detail {

// Refuses a link on which a user's synchronizer would have nothing to estimate, or too many
// samples.
void check_synchronizer(const Link& link, const SynchronizerFunction& synchronizer);

// This class has working memory, so each thread needs its own object.
class Estimator {
 public:
  // An empty `synchronizer` selects the built-in search. The link and the synchronizer must outlive
  // the estimator.
  Estimator(const Link& link, double snr_db, const SynchronizerFunction& synchronizer);

  // Returns how many packets to pass to a user's synchronizer at once. The number is a multiple of
  // batch_size, and is as large as a limit on their memory allows.
  static int packets_per_call(const Link& link);

  // Returns the blocks as [packet][block]. They are valid until the next call.
  const std::vector<Block>& operator()(const Windows& windows);

  // Returns the estimates behind those blocks, without their metrics. A tracker's synchronizer
  // estimates no gains.
  [[nodiscard]] const Synchronization& found() const { return found_; }

 private:
  void run_search(const Windows& windows);
  void run_tracking_search(const Windows& windows);
  void run_user_synchronizer(const Windows& windows);
  [[nodiscard]] Block block_from_user(const Windows& windows, const Synchronization& found,
                                      std::size_t index, bool packet_missed) const;
  [[nodiscard]] Block block_at(const Windows& windows, std::size_t index, const Complex* gain,
                               double delay, double frequency) const;
  void set_frequencies(double truth, double estimate, Block& block) const;

  const Link* link_;
  const SynchronizerFunction* user_synchronizer_;
  // The detector always uses the built-in search's metric, so both synchronizers may run.
  std::optional<LikelihoodSearch> search_;
  std::optional<TrackingSearch> tracking_search_;  // It takes the place of `search_`.
  std::size_t window_;
  double root_snr_;              // the square root of the link's mean Es/N0
  std::vector<Complex> pilots_;  // as transmitted
  std::size_t group_blocks_;
  Synchronization found_;
  std::vector<Block> blocks_;
};

}  // namespace syncbound::detail
