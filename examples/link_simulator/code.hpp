// LTE's tail-biting convolutional code, repeated to fill a packet's data symbols.
#pragma once

#include <itpp/comm/convcode.h>

#include <vector>

class Code {
 public:
  Code(int bits, int symbols);

  // Returns the BPSK symbols, ±1, for a message.
  std::vector<double> encode(const itpp::bvec& message);

  // Returns the message whose symbols correlate best with `soft`, which is maximum-likelihood
  // decoding if the channel estimates are exact.
  itpp::bvec decode(const std::vector<double>& soft);

 private:
  itpp::Convolutional_Code code_;
  int coded_bits_;
  std::vector<int>
      coded_bit_of_symbol_;  // This is the index of the coded bit that each symbol carries.
};
