#include "receiver/synchronizer/piecewise_search.hpp"

#include <algorithm>

#include "model/link.hpp"
#include "model/link_checks.hpp"
#include "receiver/synchronizer/likelihood_search.hpp"
#include "receiver/synchronizer/sample_checks.hpp"
#include "support/batches.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// Searches each piece of each synchronization group as an independent item of work. The items are
// numbered group * pieces + piece.
class PiecewiseSearch {
 public:
  PiecewiseSearch(View<const Complex> samples, View<const Complex> pilots, const Receiver& receiver,
                  const RunOptions& options)
      : samples_(samples),
        piece_(piece_receiver(pilots, receiver)),
        piece_grid_(length(pilots), piece_),
        prototype_(pilots, piece_),
        max_delay_(receiver.max_delay),
        intervals_(delay_intervals(receiver.max_delay, receiver.upsampling)),
        piece_intervals_(delay_intervals(piece_.max_delay, receiver.upsampling)),
        window_(intervals_ + piece_grid_.window - piece_intervals_),
        windows_(piece_grid_.windows),
        pieces_(divide_up(intervals_, piece_intervals_)),
        packets_(static_cast<std::int64_t>(count_packets(
            "samples", samples.size(), window_ * receiver.antennas * receiver.blocks))),
        groups_(packets_ * groups_per_packet(receiver)),
        fits_(groups_ * pieces_),
        gains_(fits_.size() * windows_),
        workers_(options) {}

  Synchronization search() {
    if (!reads_every_sample(piece_grid_.pilots, piece_)) check_samples_are_finite(samples_);
    workers_.expect(groups_ * pieces_);
    for_each_item(workers_, groups_ * pieces_, piece_grid_.work, prototype_,
                  [&](LikelihoodSearch& own, std::int64_t item) {
                    fits_[item] = own.estimate(windows_of(item), &gains_[item * windows_]);
                  });
    return best_estimates();
  }

 private:
  // Returns the first sample of an item's piece. The last piece overlaps the previous one, so that
  // all pieces have the same length.
  [[nodiscard]] std::int64_t start(std::int64_t item) const {
    return std::min(item % pieces_ * piece_intervals_, intervals_ - piece_intervals_);
  }

  [[nodiscard]] StridedWindows windows_of(std::int64_t item) const {
    return {&samples_[item / pieces_ * windows_ * window_ + start(item)], window_,
            max_delay_ - static_cast<double>(start(item)) / piece_.upsampling};
  }

  // Returns the first of a group's items that has the highest metric, and checks the group's
  // samples.
  [[nodiscard]] std::int64_t best_item(std::int64_t group) const {
    std::int64_t found = group * pieces_;
    double total = 0;
    for (std::int64_t item = found; item < (group + 1) * pieces_; ++item) {
      total += fits_[item].metric;
      if (fits_[item].metric > fits_[found].metric) found = item;
    }
    const auto size = static_cast<std::size_t>(windows_ * window_);
    check_metric(total, {&samples_[group * size], size}, samples_);
    return found;
  }

  [[nodiscard]] Synchronization best_estimates() const {
    Synchronization result;
    result.metric.resize(packets_);
    const int blocks = blocks_per_group(piece_);
    for (std::int64_t group = 0; group < groups_; ++group) {
      const std::int64_t item = best_item(group);
      const Fit& fit = fits_[item];
      const double delay = static_cast<double>(start(item)) / piece_.upsampling + fit.delay;
      const auto gain = gains_.begin() + item * windows_;
      result.delay.insert(result.delay.end(), blocks, delay);
      result.gain.insert(result.gain.end(), gain, gain + windows_);
      result.metric[group * blocks / piece_.blocks] += fit.metric;
      result.frequency.insert(result.frequency.end(), blocks, fit.frequency);
    }
    return result;
  }

  View<const Complex> samples_;
  Receiver piece_;
  GridSize piece_grid_;
  LikelihoodSearch prototype_;
  double max_delay_;
  std::int64_t intervals_;  // sample intervals in the whole delay range
  std::int64_t piece_intervals_;
  std::int64_t window_;   // samples in a whole window
  std::int64_t windows_;  // in a group
  std::int64_t pieces_;   // in a group
  std::int64_t packets_;
  std::int64_t groups_;         // in all packets
  std::vector<Fit> fits_;       // [item]
  std::vector<Complex> gains_;  // [item][window]
  Workers workers_;
};

}  // namespace

Receiver piece_receiver(View<const Complex> pilots, const Receiver& receiver) {
  check_sent_pilots(pilots);
  Receiver piece = receiver;
  piece.max_delay = 0;
  check_receiver(length(pilots), piece);
  check_sampled_band(piece);
  check_range("max_delay", receiver.max_delay, 0, limit::recording / receiver.upsampling);
  // This is the longest range, in symbols, that passes the limit on correlations in check_receiver.
  const std::int64_t by_memory =
      limit::correlations / receiver.upsampling / windows_per_group(receiver) - 2;
  const auto symbols = static_cast<double>(std::max<std::int64_t>(by_memory, 1));
  piece.max_delay = std::min({receiver.max_delay, limit::max_delay, symbols});
  while (piece.max_delay > 1 && !GridSize(length(pilots), piece).fits())
    piece.max_delay = std::ceil(piece.max_delay / 2);
  GridSize(length(pilots), piece).check();
  return piece;
}

Synchronization search_in_pieces(View<const Complex> samples, View<const Complex> pilots,
                                 const Receiver& receiver, const RunOptions& options) {
  return PiecewiseSearch(samples, pilots, receiver, options).search();
}

}  // namespace syncbound::detail
