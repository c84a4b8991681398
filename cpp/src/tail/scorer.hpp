// The conditional error probability of a batch of packets, by whichever method and kernel fit.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <syncbound/conditional_error.hpp>
#include <vector>

#include "support/random.hpp"
#include "tail/packet_cgf.hpp"

namespace syncbound::detail {

template <class T>
using Lanes = std::array<T, batch_size>;

// The storage behind Packets.
template <class T>
class Batch {
 public:
  explicit Batch(int blocks) : rows_(std::size_t{1} * blocks * batch_size), values_(4 * rows_) {}

  // From a block on.
  Packets<T> packets(int block = 0) {
    T* start = &values_[std::size_t{1} * block * batch_size];
    return {start, start + rows_, start + 2 * rows_, start + 3 * rows_};
  }

  // An entry is block * batch_size + lane.
  [[nodiscard]] Block get(std::size_t entry) const {
    return {values_[entry],
            {values_[rows_ + entry], values_[2 * rows_ + entry]},
            values_[3 * rows_ + entry]};
  }
  void set(std::size_t entry, const Block& block) {
    values_[entry] = static_cast<T>(block.estimate);
    values_[rows_ + entry] = static_cast<T>(block.gain.real());
    values_[2 * rows_ + entry] = static_cast<T>(block.gain.imag());
    values_[3 * rows_ + entry] = static_cast<T>(block.timing_error);
  }

  [[nodiscard]] int blocks() const { return static_cast<int>(rows_ / batch_size); }

  [[nodiscard]] Lanes<bool> slipped() const {
    Lanes<T> largest{};
    for (const T* row = &values_[3 * rows_]; row != values_.data() + 4 * rows_; row += batch_size) {
      for (int lane = 0; lane < batch_size; ++lane)
        largest[lane] = std::max(largest[lane], std::abs(row[lane]));
    }
    Lanes<bool> result{};
    for (int lane = 0; lane < batch_size; ++lane) result[lane] = largest[lane] > 1;
    return result;
  }

  [[nodiscard]] const std::vector<T>& values() const { return values_; }
  std::vector<T>& values() { return values_; }

 private:
  std::size_t rows_;
  std::vector<T> values_;
};

// What is evaluated for each channel draw.
struct Bound {
  Bound(const Link& link, Method bound_method, Accuracy bound_accuracy);

  std::shared_ptr<const Alphabet> alphabet;
  int blocks;
  int symbols;  // in a block
  double threshold;
  Slip slip;
  Method method;
  Accuracy accuracy;
  bool converse = false;  // in place of the RCUs bound; for BPSK with known gains
  // No RCUs bound is below the chance that another codeword equals the sent one, but where blocks
  // saturate its saddlepoint approximation can be. This lifts it, so that a search for s cannot
  // exploit that.
  bool floored = false;
  bool plain = false;  // no fast kernel: for the tests that compare the two
};

constexpr float fatal_harm = 1e9;

struct Scores {
  Lanes<double> log_error;
  Lanes<double> zeta;
  Lanes<bool> slipped;
};

// Has working memory: one for each thread.
class Scorer {
 public:
  Scorer(const Bound& bound, Workers& workers);

  // Of the first `count` packets. `guess` is where the search for the saddlepoint starts.
  Scores score(Batch<float>& batch, int count, double s, double guess, Random& random);
  Scores score(Batch<double>& batch, int count, double s, double guess, Random& random);

  // Each block's own cumulant generating function of -I at one zeta, and its slope; both are
  // [block][batch_size]. It is fatal_harm for a slip that loses the packet.
  void harm(Batch<float>& blocks, double s, double zeta, float* value, float* slope);

 private:
  // The mean of min(1, exp(T - I)) over batch_size transmissions of a packet, as a log.
  template <class T>
  double transmit(const Batch<T>& batch, int lane, double s, RandomLanes& random);
  template <class T>
  Scores score_batch(Batch<T>& batch, int count, double s, double guess, Random& random);
  template <class T>
  Lanes<CgfPoint> run_kernel(Batch<T>& batch, double s, double zeta, double* log_error);
  template <class T>
  void call_kernel(Batch<T>& batch, double s, bool apart, const Saddles<T>& saddles);
  // Takes the blocks from `first` on, a batch_size apart.
  template <class T>
  void load(const Batch<T>& batch, int first, int blocks, double s);

  [[nodiscard]] bool fast() const { return bound_.alphabet->binary() && !bound_.plain; }
  [[nodiscard]] bool needs_double(const Batch<float>& batch, double s) const;
  Batch<double>& widen(const Batch<float>& batch);

  Bound bound_;
  Workers* workers_;
  PacketCgf cgf_;
  std::vector<Pair<float>> points_;
  Batch<double> wide_{0};
  Scratch scratch_;
  double log_floor_;  // of the bound: see Bound::floored
};

}  // namespace syncbound::detail
