// The moment generating function (MGF) of the loss of one segment of a block, for any
// constellation. A symbol's loss is log(u) minus its information density, where u is the number of
// constellation points.
//
// ISI makes the symbols a Markov chain, whose state is the last symbol that the samples carried.
// The paper's u^2 x u^2 transition matrix collapses to u x u. The constellation's rotational
// symmetry shrinks it further, to one state for each orbit of points.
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
  // `indices` are the symbol indices of a block's data.
  BlockMgf(const Alphabet& alphabet, const std::vector<int>& indices, Accuracy accuracy,
           double packet_symbols, Workers& workers);

  Cumulants cumulants(const Segment& segment, double s, double zeta);

  // Returns each constellation point's share of the MGF, for a segment with no ISI.
  std::vector<double> tilted_probabilities(const Segment& segment, double s, double zeta);

  // Multiplies values[k] by the MGF at the argument's frequency k. Returns the log of a bound on
  // the MGF's magnitude at the last frequency and all higher ones. The bound ignores the phases of
  // the transitions, so they cannot cancel in it.
  double multiply_spectrum(const Segment& segment, double s, const MgfArgument& argument,
                           ScaledComplex* values);

 private:
  // A transition's MGF has one factor for each axis of a grid constellation, and otherwise one.
  [[nodiscard]] int factors_per_transition() const { return std::max(alphabet_->axes, 1); }

  // Fills factors_ and log_scale_, with the help of the next three functions.
  void integrate(const Segment& segment, double s, const MgfArgument& argument);
  void assign_factors(bool slipped, int predecessors);
  void find_factor_means(const Segment& segment, double scale);
  void add_results(const std::vector<int>& factors, std::ptrdiff_t width, double weight);

  [[nodiscard]] Jet transition_jet(std::ptrdiff_t index) const;

  // Fills the transition matrix from `transition(index)`, and returns the number of states.
  template <class Number, class Transition>
  int fill_matrix(std::vector<Number>& matrix, Transition transition) const;

  const Alphabet* alphabet_;
  SymbolIntegrals integrals_;
  // Pilots break the chain into runs of data symbols. This maps a run length to its number of runs.
  std::map<int, int> runs_;
  int block_symbols_;

  // For each sent point, or each sent level of a grid, this lists the factors to which it adds. A
  // factor's index is transition * factors_per_transition() + axis.
  std::vector<std::vector<int>> factors_of_sent_;
  // The lists were made for these two values.
  bool slipped_ = false;
  int predecessors_ = 0;  // The number of previous symbols to tell apart, which is 1 without ISI.

  std::vector<Complex> factor_means_;  // The mean of the channel output in each factor.
  std::vector<double> factors_;        // [transition][axis][component], divided by exp(log_scale_).
  double log_scale_ = 0;

  // These are the arguments and results of the integrals for one sent point.
  std::vector<Complex> means_;
  std::vector<double> log_scales_;
  std::vector<double> results_;

  // These hold the transition matrix, for a real and for a complex argument.
  std::vector<Jet> jets_;
  std::vector<Complex> entries_;
};

}  // namespace syncbound::detail
