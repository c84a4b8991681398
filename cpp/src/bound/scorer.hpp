// The conditional error probability of a batch of packets, by whichever method and kernel fit.
#pragma once

#include <vector>

#include "bound/evaluation.hpp"
#include "bound/packet_cgf.hpp"
#include "bound/segment_table.hpp"
#include "bound/transmitter.hpp"
#include "model/channel/batch.hpp"
#include "support/random.hpp"

namespace syncbound::detail {

// The cumulant of a block that loses its packet whatever the others are.
constexpr float fatal_cumulant = 1e9;

struct Scores {
  Lanes<double> log_error;
  Lanes<double> zeta;
  Lanes<bool> slipped;
  Lanes<bool> missed;
  Lanes<bool> lost;  // to a miss or a slip, and never decoded
};

// Has working memory: one for each thread. T is float or double.
class Scorer {
 public:
  Scorer(Evaluation bound, Workers& workers);

  static std::size_t bytes(const Evaluation& bound);

  // Of the first `count` packets. `guess` is where the search for the saddlepoint starts.
  template <class T>
  Scores score(const Batch<T>& batch, int count, double s, double guess, Random& random) {
    Scores scores = quick_scores(batch, count, s, guess);
    for (int lane = 0; lane < count && bound_.refines(); ++lane)
      scores.log_error[lane] = refine(batch, lane, s, scores, random);
    return scores;
  }

  // Its two steps. The first gives the scores of Evaluation::stand_in.
  template <class T>
  Scores quick_scores(const Batch<T>& batch, int count, double s, double guess);
  template <class T>
  double refine(const Batch<T>& batch, int lane, double s, const Scores& quick, Random& random);

  // About how many dB a packet's score may be off, as interference was taken as Gaussian noise.
  template <class T>
  double doubt_db(const Batch<T>& batch, int lane, const Scores& quick);

  // Each block's own cumulant generating function of -I at one zeta, and its slope; both are
  // [block][batch_size]. Above 0, a block is worse than an erasure.
  void block_cumulants(const Batch<float>& blocks, double s, double zeta, float* value,
                       float* slope);

 private:
  // Calls `use` with the stretches of a block that is decoded, and returns whether it is.
  template <class Use>
  bool split(const Block& block, double s, bool neighbours, Use use);
  // Takes the blocks from `first` on, a batch_size apart.
  template <class T>
  void load(const Batch<T>& batch, int first, int blocks, double s);
  template <class T, class U>
  Lanes<CgfPoint> run_kernel(SegmentTable<U>& table, const Batch<T>& batch, int count, double s,
                             double guess, Scores& scores);
  template <class U>
  void run_apart(SegmentTable<U>& table, const Batch<float>& blocks, double s, double zeta);
  [[nodiscard]] double at_origin(const CgfPoint& origin) const;
  [[nodiscard]] double log_floor() const;  // see Evaluation::floored

  [[nodiscard]] bool solves() const {
    return !is_ideal(bound_.kind) && bound_.method != Method::normal;
  }
  [[nodiscard]] double budget(int blocks) const;
  [[nodiscard]] SaddleSearch search(double s, Task task) const;
  template <class T>
  [[nodiscard]] bool needs_double(const Batch<T>& batch, double s) const;

  Evaluation bound_;
  PacketCgf cgf_;
  Transmitter transmitter_;
  std::vector<Block> decoded_;   // of the packet in cgf_
  std::vector<CgfPoint> apart_;  // [block][batch_size]
  std::vector<Pair<float>> nodes_;
  SegmentTable<float> narrow_;
  SegmentTable<double> wide_;
  Scratch scratch_;
};

}  // namespace syncbound::detail
