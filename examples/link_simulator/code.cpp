#include "code.hpp"

#include <itpp/base/specmat.h>

#include <cstddef>
#include <numeric>

namespace {

constexpr int streams = 3;
constexpr int constraint_length = 7;
constexpr int memory = constraint_length - 1;

}  // namespace

Code::Code(int bits, int symbols) : coded_bits_(streams * bits) {
  const int generators[streams] = {0133, 0171, 0165};
  code_.set_generator_polynomials(itpp::ivec(generators, streams), constraint_length);

  // The three output streams are sent one after another and repeated cyclically, so that any one
  // fading block holds enough bits to decode. The stride spreads a partial stream over the trellis.
  int stride = constraint_length;
  while (std::gcd(stride, bits) != 1) ++stride;
  for (int symbol = 0; symbol < symbols; ++symbol) {
    const int stream = symbol / bits % streams;
    const int step = symbol * stride % bits;
    coded_bit_of_symbol_.push_back(step * streams + stream);
  }
}

std::vector<double> Code::encode(const itpp::bvec& message) {
  const itpp::bvec coded = code_.encode_tailbite(message);
  std::vector<double> symbols;
  symbols.reserve(coded_bit_of_symbol_.size());
  for (const int bit : coded_bit_of_symbol_) {
    symbols.push_back(coded[bit] == itpp::bin(0) ? 1.0 : -1.0);
  }
  return symbols;
}

itpp::bvec Code::decode(const std::vector<double>& soft) {
  itpp::vec combined = itpp::zeros(coded_bits_);
  for (std::size_t symbol = 0; symbol < soft.size(); ++symbol) {
    combined[coded_bit_of_symbol_[symbol]] += soft[symbol];
  }

  // decode_tailbite runs the Viterbi algorithm from each of the 64 states, which is slow. So the
  // algorithm first runs once with both ends free. If the best path then ends in the state in which
  // it starts, that path is the best tail-biting codeword too.
  const itpp::vec erased = itpp::zeros(streams * memory);
  const itpp::bvec path = code_.decode_tail(itpp::concat(erased, combined, erased));
  if (path.left(memory) == path.right(memory)) return path.right(path.size() - memory);
  return code_.decode_tailbite(combined);
}
