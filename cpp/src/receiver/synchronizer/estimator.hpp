// Windows in, the decoder's blocks out: through our estimator or the user's.
#pragma once

#include <optional>

#include "model/channel/block.hpp"
#include "model/window.hpp"
#include "receiver/synchronizer/likelihood_search.hpp"

namespace syncbound::detail {

// Refuses a link on which a user's synchronizer has nothing to do, or too much.
void check_synchronizer(const Link& link, const SynchronizerFunction& synchronizer);

// Has working memory: one for each thread.
class Estimator {
 public:
  // An empty `synchronizer` stands for the likelihood search. It and the link must outlive the
  // estimator.
  Estimator(const Link& link, double snr_db, const SynchronizerFunction& synchronizer);

  // The packets to hand to a user's synchronizer at once: many, within a bound on their memory.
  static int packets_per_call(const Link& link);

  // Returns [packet][block], valid until the next call.
  const std::vector<Block>& operator()(const Windows& windows);

 private:
  void run_ours(const Windows& windows);
  void run_theirs(const Windows& windows);
  [[nodiscard]] Block block_at(const Windows& windows, std::size_t at, const Complex* gain,
                               double delay, double frequency) const;

  const Link* link_;
  const SynchronizerFunction* theirs_;
  std::optional<LikelihoodSearch> ours_;  // beside the user's too, for the detector
  std::size_t window_;
  double root_snr_;              // of the link's mean Es/N0
  std::vector<Complex> pilots_;  // as sent
  std::vector<Complex> gains_;   // of the blocks that share a delay
  std::vector<Block> blocks_;
};

}  // namespace syncbound::detail
