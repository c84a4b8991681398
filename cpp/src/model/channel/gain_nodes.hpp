// A quadrature rule over the data symbols of a block whose gain and estimate change. It divides the
// symbols into runs over which a symbol's information density changes little, and replaces each run
// by two nodes that have the run's means and variances.
#pragma once

#include <optional>
#include <vector>

#include "model/alphabet.hpp"
#include "model/channel/node_clusters.hpp"

namespace syncbound::detail {

// The combined estimate and gain at each symbol index of a block.
struct SymbolGains {
  const float* estimates;
  const ComplexRows& gains;
  double timing_error;
  const float* noises = nullptr;  // the noise's variances, unless they are all 1
};

// This class has working memory, so each thread needs its own copy.
class GainRule {
 public:
  // `amplitude` is the factor on the data symbols' gains.
  GainRule(std::vector<int> data_indices, const Alphabet& alphabet, double amplitude, bool is_grid);

  void find_nodes(const SymbolGains& block, std::vector<GainNode>& nodes);

 private:
  struct Symbol {
    float estimate;
    Pair<float> mismatch;  // the gain minus the estimate
    float margin;          // from a noiseless sample to a decision boundary, at the least
    float noise;           // Its root is the unit of the margin.
  };

  [[nodiscard]] Symbol symbol_of(const GainNode& node) const;
  [[nodiscard]] GainReach reach_from(const Symbol& symbol) const;
  static void add_run(const Symbol* symbols, int count, std::vector<GainNode>& nodes);

  std::vector<int> indices_;
  bool gaussian_;
  // These include the amplitude.
  float radius_;
  float half_distance_;

  std::vector<Symbol> symbols_;
  std::optional<NodeClusters> clusters_;  // only for a resource grid
  float isi_ = 0;
  float least_margin_ = 0;
  float least_scale_ = 0;
};

}  // namespace syncbound::detail
