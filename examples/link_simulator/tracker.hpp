// A Kalman filter whose state is all the channel gains of a block, so its estimates are the exact
// minimum mean-square error (MMSE) estimates under Clarke's model.
//
// The filter takes a block's symbols in tracking order: first all the pilots, and then the data
// symbols from first to last. A "position" counts symbols in that order. With BPSK the Kalman gains
// do not depend on the symbols, so all the blocks and all the decoder's survivors share one filter.
#pragma once

#include <complex>
#include <vector>

// One block's received samples, channel gains or gain estimates, in tracking order.
using BlockValues = std::vector<std::complex<double>>;

class Tracker {
 public:
  // `indices` has the symbol index of each position. The symbols and the gains have unit power.
  Tracker(double doppler, const std::vector<int>& indices, double noise_variance);

  // Returns the estimates of the data symbols' gains from the pilots alone. The estimates at the
  // pilots' own positions are not meaningful.
  [[nodiscard]] BlockValues from_pilots(const BlockValues& received,
                                        const std::vector<std::complex<double>>& pilots) const;

  // Takes `observed_gain`, which is the sample at `position` divided by its symbol, and writes the
  // new estimates for all later positions to `after`. `before` and `after` may be the same vector.
  void update(int position, std::complex<double> observed_gain, const BlockValues& before,
              BlockValues& after) const;

 private:
  // Row p has the weight of the innovation at position p in the estimate at each later position.
  std::vector<std::vector<double>> kalman_gain_;
};
