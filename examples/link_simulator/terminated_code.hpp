// A terminated convolutional code of rate 1/4 and 64 states, with two decoders. Each trellis step
// puts one BPSK symbol in each of four blocks, so every block holds its symbols in trellis order,
// as per-survivor processing needs, and every error event spans four independent fades.
#pragma once

#include <itpp/comm/convcode.h>

#include <array>
#include <cstdint>
#include <vector>

#include "tracker.hpp"

class TerminatedCode {
 public:
  static constexpr int blocks = 4;
  static constexpr int memory = 6;  // This many tail bits bring the encoder back to state 0.
  static constexpr int bits = 32;
  static constexpr int steps = bits + memory;

  using PacketValues = std::array<BlockValues, blocks>;

  struct Decision {
    itpp::bvec message;
    double distance = 0;  // This is the sum of |sample - gain estimate · symbol|² along the path.
  };

  // The data symbols of each block follow `pilot_count` pilots in tracking order.
  explicit TerminatedCode(int pilot_count);

  // Returns the data symbols, ±1, of each block.
  std::array<std::vector<double>, blocks> encode(const itpp::bvec& message);

  // Runs IT++'s Viterbi decoder, which uses the same gain estimates for every path.
  itpp::bvec decode(const PacketValues& received, const PacketValues& estimates);

  // Runs the Viterbi algorithm with per-survivor processing. Every path starts from `estimates`,
  // and updates its own copy with its own symbols.
  Decision decode_per_survivor(const PacketValues& received, const PacketValues& estimates,
                               const Tracker& tracker);

 private:
  static constexpr int states = 1 << memory;

  struct Survivor {
    double distance = 0;       // This is infinite if no path reaches the state.
    std::uint64_t inputs = 0;  // Bit i is the encoder's input at step i.
    PacketValues estimates;
  };

  void extend_into(int state, int step, const PacketValues& received, const Tracker& tracker);

  int pilot_count_;
  itpp::Convolutional_Code code_;
  // A branch is the encoder's shift register: the input bit, followed by the previous state.
  std::array<std::array<double, blocks>, 2 * states> branch_symbols_{};
  std::vector<Survivor> survivors_;
  std::vector<Survivor> extended_;
};
