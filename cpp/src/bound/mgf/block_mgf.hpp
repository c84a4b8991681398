// The generating function of a stretch's loss, for any constellation.
#pragma once

#include <map>
#include <vector>

#include "bound/mgf/markov.hpp"
#include "bound/mgf/symbol_integrals.hpp"
#include "model/alphabet.hpp"
#include "model/channel/segment.hpp"

namespace syncbound::detail {

class BlockMgf {
 public:
  // `places` are those of a block's data.
  BlockMgf(const Alphabet& alphabet, const std::vector<int>& indices, Accuracy accuracy,
           double packet_symbols, Workers& workers);

  Cumulants cumulants(const Segment& segment, double s, double zeta);

  // Each point's part of the function, for a stretch with no interference.
  std::vector<double> tilted_shares(const Segment& segment, double s, double zeta);

  // Multiplies each of `values` by the function at one of the argument's frequencies. Returns the
  // log of a bound on its size from the last of them on, which phases cannot cancel.
  double multiply_spectrum(const Segment& segment, double s, const Argument& argument,
                           Scaled* values);

 private:
  void integrate(const Segment& segment, double s, const Argument& argument);
  void plan(bool slipped, int predecessors);
  void add_results(const std::vector<int>& users, std::ptrdiff_t width, double weight);

  // The factors of a transition's function: one for each axis of a grid, else one.
  [[nodiscard]] int factors() const { return std::max(alphabet_->axes, 1); }

  [[nodiscard]] Jet transition_jet(std::ptrdiff_t index) const;

  template <class Number, class Transition>
  int fill_matrix(std::vector<Number>& matrix, Transition transition) const;

  const Alphabet* alphabet_;
  SymbolIntegrals integrals_;
  // Pilots break the chain. For each length, how many runs of data there are between them.
  std::map<int, int> runs_;
  int block_symbols_;

  // For each sent point or level, the factors that it enters, as transition * factors() + axis.
  std::vector<std::vector<int>> plan_;
  bool plan_slipped_ = false;
  int predecessors_ = 0;  // 1 if there is no intersymbol interference

  std::vector<Complex> factor_means_;
  std::vector<Complex> means_;
  std::vector<double> log_scales_;
  std::vector<double> results_;
  std::vector<double> factors_;  // [transition][axis][channel], over exp(log_scale_)
  double log_scale_ = 0;
  std::vector<Jet> jets_;
  std::vector<Complex> entries_;
};

}  // namespace syncbound::detail
