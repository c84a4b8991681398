// The cumulant generating function of X = (loss - budget) / scale for a whole packet. For the
// RCUs bound the scale is 1 and X = T - I, so that the error probability is E[min(1, exp(X))].
#pragma once

#include <vector>

#include "mgf/block_mgf.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {

struct CgfPoint {
  double zeta;
  double value;
  double slope;
  double curvature;
};

class PacketCgf {
 public:
  PacketCgf(const Alphabet& alphabet, int most_blocks, int symbols, Accuracy accuracy,
            Workers& workers)
      : mgf_(alphabet, accuracy, 1.0 * most_blocks * symbols, workers),
        symbols_(symbols),
        accuracy_(accuracy),
        workers_(&workers) {}

  std::vector<Block> blocks;
  double s = 1;
  double budget = 0;
  double scale = 1;

  [[nodiscard]] bool precise() const { return accuracy_ == Accuracy::precise; }

  CgfPoint at(double zeta) {
    workers_->poll();
    Cumulants sum;
    for (const Block& block : blocks) {
      const Cumulants own = mgf_.cumulants(block, symbols_, s, zeta / scale);
      sum = {sum.value + own.value, sum.mean + own.mean, sum.variance + own.variance};
    }
    return {zeta, sum.value - zeta * budget / scale, (sum.mean - budget) / scale,
            sum.variance / (scale * scale)};
  }

  // Writes E[exp((zeta + i y) X)] / exp(log_reference) for the argument's frequencies y, and
  // returns a bound on its size from the last of them on.
  double spectrum(const Argument& argument, double log_reference, Complex* values) {
    products_.assign(argument.frequencies, {});
    const Argument inner = {argument.zeta / scale, argument.frequencies, argument.first / scale,
                            argument.spacing / scale};
    const double offset = inner.zeta * budget + log_reference;
    double log_bound = -offset;
    for (const Block& block : blocks) {
      workers_->poll();
      log_bound += mgf_.multiply_spectrum(block, symbols_, s, inner, products_.data());
    }
    for (int k = 0; k < argument.frequencies; ++k) {
      const Scaled& product = products_[k];
      values[k] =
          product.mantissa * std::polar(std::exp(std::min(product.log_scale - offset, 700.0)),
                                        -(inner.first + k * inner.spacing) * budget);
    }
    return std::exp(log_bound);
  }

 private:
  BlockMgf mgf_;
  int symbols_;
  Accuracy accuracy_;
  Workers* workers_;
  std::vector<Scaled> products_;
};

}  // namespace syncbound::detail
