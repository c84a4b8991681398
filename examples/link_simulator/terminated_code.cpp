#include "terminated_code.hpp"

#include <bitset>
#include <complex>
#include <limits>

namespace {

// These generators give a free distance of 20. Each block carries one generator's output.
constexpr int generators[TerminatedCode::blocks] = {0117, 0127, 0155, 0171};
constexpr double unreachable = std::numeric_limits<double>::infinity();

static_assert(TerminatedCode::steps <= 64, "a survivor keeps its input bits in one word");

double bpsk(bool bit) { return bit ? -1.0 : 1.0; }

}  // namespace

TerminatedCode::TerminatedCode(int pilot_count) : pilot_count_(pilot_count) {
  code_.set_generator_polynomials(itpp::ivec(generators, blocks), memory + 1);
  for (int branch = 0; branch < 2 * states; ++branch) {
    for (int block = 0; block < blocks; ++block) {
      const std::bitset<memory + 1> tapped_bits(branch & generators[block]);
      branch_symbols_[branch][block] = bpsk(tapped_bits.count() % 2 == 1);
    }
  }
  Survivor blank;
  blank.estimates.fill(BlockValues(pilot_count + steps));
  survivors_.assign(states, blank);
  extended_.assign(states, blank);
}

std::array<std::vector<double>, TerminatedCode::blocks> TerminatedCode::encode(
    const itpp::bvec& message) {
  const itpp::bvec coded = code_.encode_tail(message);
  std::array<std::vector<double>, blocks> symbols;
  for (int i = 0; i < coded.size(); ++i)
    symbols[i % blocks].push_back(bpsk(coded[i] == itpp::bin(1)));
  return symbols;
}

itpp::bvec TerminatedCode::decode(const PacketValues& received, const PacketValues& estimates) {
  itpp::vec soft(steps * blocks);
  for (int i = 0; i < soft.size(); ++i) {
    const int block = i % blocks;
    const int position = pilot_count_ + i / blocks;
    soft[i] = (std::conj(estimates[block][position]) * received[block][position]).real();
  }
  return code_.decode_tail(soft);
}

TerminatedCode::Decision TerminatedCode::decode_per_survivor(const PacketValues& received,
                                                             const PacketValues& estimates,
                                                             const Tracker& tracker) {
  for (Survivor& survivor : survivors_) survivor.distance = unreachable;
  survivors_[0] = {0, 0, estimates};
  for (int step = 0; step < steps; ++step) {
    for (int state = 0; state < states; ++state) extend_into(state, step, received, tracker);
    survivors_.swap(extended_);
  }
  // Only a path whose tail bits are all 0 ends in state 0.
  Decision decision{itpp::bvec(bits), survivors_[0].distance};
  for (int i = 0; i < bits; ++i)
    decision.message[i] = static_cast<int>(survivors_[0].inputs >> i & 1);
  return decision;
}

// Keeps the better of the two paths that enter a state, and updates that path's gain estimates.
void TerminatedCode::extend_into(int state, int step, const PacketValues& received,
                                 const Tracker& tracker) {
  const int position = pilot_count_ + step;
  Survivor& extended = extended_[state];
  extended.distance = unreachable;
  int best_branch = 0;
  for (const int branch : {2 * state, 2 * state + 1}) {
    const Survivor& previous = survivors_[branch % states];
    double distance = previous.distance;
    for (int block = 0; block < blocks; ++block) {
      distance += std::norm(received[block][position] -
                            previous.estimates[block][position] * branch_symbols_[branch][block]);
    }
    if (distance < extended.distance) {
      extended.distance = distance;
      best_branch = branch;
    }
  }
  if (extended.distance == unreachable) return;

  const Survivor& previous = survivors_[best_branch % states];
  const std::uint64_t input = best_branch / states;
  extended.inputs = previous.inputs | input << step;
  for (int block = 0; block < blocks; ++block) {
    tracker.update(position, received[block][position] * branch_symbols_[best_branch][block],
                   previous.estimates[block], extended.estimates[block]);
  }
}
