// The entry point of this folder. A Scorer takes a batch of packets with their channels and
// estimates, and returns the log of each packet's conditional error probability, which is called
// its score. It chooses the method and the kernel that fit its Evaluation.
#pragma once

#include <vector>

#include "bound/evaluation.hpp"
#include "bound/mgf/packet_cgf.hpp"
#include "bound/monte_carlo/monte_carlo.hpp"
#include "bound/tail/segment_table.hpp"
#include "model/channel/batch.hpp"
#include "support/aligned.hpp"
#include "support/random.hpp"

namespace syncbound::detail {

// The value that block_cumulants gives to a block that loses its packet whatever the other blocks
// do.
constexpr float fatal_cumulant = 1e9;

struct Scores {
  Lanes<double> log_error;
  Lanes<double> zeta;   // The saddlepoint.
  Lanes<bool> slipped;  // Whether a detected packet has a block with a timing slip.
  Lanes<bool> missed;   // Whether the packet was not detected.
  Lanes<bool> lost;     // Whether a missed detection or a timing slip lost it before decoding.
};

// It has working memory, so each thread needs its own copy. T is float or double.
class Scorer {
 public:
  Scorer(Evaluation bound, Workers& workers);

  [[nodiscard]] const Evaluation& bound() const { return bound_; }

  // Returns the approximate size of the working memory.
  static std::size_t bytes(const Evaluation& bound);

  // Scores the first `count` packets. The search for each saddlepoint starts at `guess`.
  template <class T>
  Scores score(const Batch<T>& batch, int count, double s, double guess, Random& random) {
    Scores scores = quick_scores(batch, count, s, guess);
    for (int lane = 0; lane < count && bound_.refines(); ++lane)
      scores.log_error[lane] = refine(batch, lane, s, scores, random);
    return scores;
  }

  // These are the two steps of `score`, which evaluation.hpp describes.
  template <class T>
  Scores quick_scores(const Batch<T>& batch, int count, double s, double guess);
  template <class T>
  double refine(const Batch<T>& batch, int lane, double s, const Scores& quick, Random& random);

  // Estimates the error of a packet's quick score that comes from treating intersymbol interference
  // (ISI) as Gaussian noise. The unit is dB of SNR.
  template <class T>
  double isi_error_db(const Batch<T>& batch, int lane, const Scores& quick);

  // Writes each block's own cumulant generating function (CGF) of minus its information density, at
  // one zeta, and the slope there. Both arrays are [block][batch_size]. A block whose value is
  // above 0 does more harm than an erasure.
  void block_cumulants(const Batch<float>& blocks, double s, double zeta, float* value,
                       float* slope);

 private:
  // Calls `use` with each segment of a block, and returns true. If the block is not decoded, it
  // only returns false. Without `isi_as_symbols`, the segments treat all ISI as noise.
  template <class Use>
  bool split(const Block& block, double s, bool isi_as_symbols, Use use);
  // Fills cgf_ and decoded_ with `blocks` blocks of one packet, starting at the batch's entry
  // `first`.
  template <class T>
  void load(const Batch<T>& batch, int first, int blocks, double s);

  // Returns the CGF of each packet that is not lost. If the kernel searches for the saddlepoints,
  // it also writes the scores.
  template <class T, class U>
  Lanes<CgfPoint> kernel_scores(SegmentTable<U>& table, const Batch<T>& batch, int count, double s,
                                double guess, Scores& scores);
  // Returns the quick score of the packet in cgf_. A search for its saddlepoint updates `saddle`.
  double plain_score(double guess, CgfPoint& saddle);
  [[nodiscard]] double drawn_information(const Block& block, double s) const;
  template <class T>
  [[nodiscard]] double drawn_score(const Batch<T>& batch, int lane, double s) const;
  [[nodiscard]] double score_from_moments(const CgfPoint& origin) const;
  [[nodiscard]] double lowest_score() const;

  // These fill block_cgfs_.
  template <class U>
  void kernel_block_cgfs(SegmentTable<U>& table, const Batch<float>& blocks, double s, double zeta);
  void plain_block_cgfs(const Batch<float>& blocks, double s, double zeta);

  [[nodiscard]] bool needs_saddle() const {
    return !is_ideal(bound_.kind) && bound_.method != Method::normal;
  }
  [[nodiscard]] bool kernel_takes_isi() const { return noise_nodes_.empty(); }
  [[nodiscard]] double budget(int blocks) const;
  [[nodiscard]] SaddleSearch search(double s, SaddleTask task) const;
  template <class T>
  [[nodiscard]] bool needs_double(const Batch<T>& batch, double s) const;

  Evaluation bound_;
  PacketCgf cgf_;
  MonteCarloBound monte_carlo_;
  std::vector<Block> decoded_;            // The decoded blocks of the packet in cgf_.
  std::vector<CgfPoint> block_cgfs_;      // [block][batch_size]
  std::vector<Pair<float>> noise_nodes_;  // It is empty unless the evaluation is on the lattice.
  SegmentTable<float> single_table_;
  SegmentTable<double> double_table_;
  Scratch scratch_;
};

}  // namespace syncbound::detail
