// LTE's tail-biting convolutional code, repeated to fill a packet's data symbols.
#pragma once

#include <itpp/comm/convcode.h>

#include <vector>

class Code {
 public:
  Code(int bits, int symbols);

  // The BPSK symbols, ±1, for a message.
  std::vector<double> encode(const itpp::bvec& message);

  // The message whose symbols correlate best with `soft`: maximum-likelihood decoding.
  itpp::bvec decode(const std::vector<double>& soft);

 private:
  itpp::Convolutional_Code code_;
  int coded_bits_;
  std::vector<int> carried_;  // the coded bit that each symbol carries
};
