#include "receiver/synchronizer/recording.hpp"

#include <algorithm>

#include "model/link.hpp"
#include "receiver/synchronizer/likelihood_search.hpp"
#include "support/batches.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

int sharing_blocks(const Receiver& receiver) { return receiver.joint ? receiver.blocks : 1; }

// A group is the windows that share a delay, and an item is one piece of one group.
class Pieces {
 public:
  Pieces(View<const Complex> samples, View<const Complex> pilots, const Receiver& receiver,
         const RunOptions& options)
      : samples_(samples),
        piece_(piece_receiver(pilots, receiver)),
        size_(length(pilots), piece_),
        estimator_(pilots, piece_),
        max_delay_(receiver.max_delay),
        intervals_(delay_intervals(receiver.max_delay, receiver.upsampling)),
        each_(delay_intervals(piece_.max_delay, receiver.upsampling)),
        window_(intervals_ + size_.window - each_),
        windows_(size_.windows),
        pieces_(divide_up(intervals_, each_)),
        packets_(static_cast<std::int64_t>(count_packets(
            "samples", samples.size(), window_ * receiver.antennas * receiver.blocks))),
        groups_(packets_ * receiver.blocks / sharing_blocks(receiver)),
        fits_(groups_ * pieces_),
        gains_(fits_.size() * windows_),
        workers_(options) {}

  Synchronization search() {
    if (!reads_every_sample(size_.pilots, piece_)) check_all_samples(samples_);
    workers_.expect(groups_ * pieces_);
    for_each_item(workers_, groups_ * pieces_, size_.work, estimator_,
                  [&](LikelihoodSearch& own, std::int64_t item) {
                    fits_[item] = own.estimate(at(item), &gains_[item * windows_]);
                  });
    return winners();
  }

 private:
  // The last piece overlaps the one before, so that all have one length.
  [[nodiscard]] std::int64_t start(std::int64_t item) const {
    return std::min(item % pieces_ * each_, intervals_ - each_);
  }

  [[nodiscard]] StridedWindows at(std::int64_t item) const {
    return {&samples_[item / pieces_ * windows_ * window_ + start(item)], window_,
            max_delay_ - static_cast<double>(start(item)) / piece_.upsampling};
  }

  // The first of a group's pieces with its highest metric. It checks the group's samples.
  [[nodiscard]] std::int64_t best(std::int64_t group) const {
    std::int64_t found = group * pieces_;
    double total = 0;
    for (std::int64_t item = found; item < (group + 1) * pieces_; ++item) {
      total += fits_[item].metric;
      if (fits_[item].metric > fits_[found].metric) found = item;
    }
    const auto size = static_cast<std::size_t>(windows_ * window_);
    check_metric(total, samples_, &samples_[group * size], size);
    return found;
  }

  [[nodiscard]] Synchronization winners() const {
    Synchronization result;
    result.metric.resize(packets_);
    const int blocks = sharing_blocks(piece_);
    for (std::int64_t group = 0; group < groups_; ++group) {
      const std::int64_t item = best(group);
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
  GridSize size_;  // of a piece
  LikelihoodSearch estimator_;
  double max_delay_;
  std::int64_t intervals_;  // in the whole range
  std::int64_t each_;       // in a piece
  std::int64_t window_;
  std::int64_t windows_;  // in a group
  std::int64_t pieces_;   // in a group
  std::int64_t packets_;
  std::int64_t groups_;
  std::vector<Fit> fits_;
  std::vector<Complex> gains_;
  Workers workers_;
};

}  // namespace

Receiver piece_receiver(View<const Complex> pilots, const Receiver& receiver) {
  check_sent_pilots(pilots);
  Receiver piece = receiver;
  piece.max_delay = 0;
  check_receiver(length(pilots), piece);
  check_range("max_delay", receiver.max_delay, 0, limit::recording / receiver.upsampling);
  const std::int64_t by_memory =
      limit::correlations / receiver.upsampling / receiver.antennas / sharing_blocks(receiver) - 2;
  const auto symbols = static_cast<double>(std::max<std::int64_t>(by_memory, 1));
  piece.max_delay = std::min({receiver.max_delay, limit::max_delay, symbols});
  while (piece.max_delay > 1 && !GridSize(length(pilots), piece).fits())
    piece.max_delay = std::ceil(piece.max_delay / 2);
  GridSize(length(pilots), piece).check();
  return piece;
}

Synchronization search_in_pieces(View<const Complex> samples, View<const Complex> pilots,
                                 const Receiver& receiver, const RunOptions& options) {
  return Pieces(samples, pilots, receiver, options).search();
}

}  // namespace syncbound::detail
