// Pulse shaping: the modulators turn a block's symbols into the samples of its pilot window.
//
// There is one modulator for each family of pulses, and both have the same interface. `set_pilots`
// takes the pilots. `modulate` takes a delay in symbols and the data symbols at the indices that
// the constructor was given, and writes the whole window.
#pragma once

#include <optional>
#include <syncbound/link.hpp>
#include <vector>

#include "model/sampled_pulse.hpp"

namespace syncbound::detail {

// Holds each symbol for one symbol period.
class RectModulator {
 public:
  RectModulator(const Link& link, std::vector<int> data_indices);

  void set_pilots(const std::vector<Complex>& pilots) { store(pilots, pilot_indices_); }
  void modulate(double delay, const std::vector<Complex>& data, std::vector<Complex>& window);

 private:
  void store(const std::vector<Complex>& symbols, const std::vector<int>& indices);

  int upsampling_;
  std::vector<int> pilot_indices_;
  std::vector<int> data_indices_;
  int first_pilot_;               // the index of the first pilot in `symbols_`
  std::vector<Complex> symbols_;  // all symbols that can reach the window, scaled to one sample
};

// Adds up a sampled pulse for each symbol. The pilots' waveform is kept until the pilots or the
// delay change, so the blocks of a synchronization group share it.
class BandLimitedModulator {
 public:
  BandLimitedModulator(const Link& link, std::vector<int> data_indices);

  void set_pilots(const std::vector<Complex>& pilots);
  void modulate(double delay, const std::vector<Complex>& data, std::vector<Complex>& window);

 private:
  // The pilots and the data differ in where their pulses are truncated.
  struct SymbolStream {
    SampledPulse pulse;
    std::vector<int> centres;  // in samples of the window, at a delay of 0
    std::vector<Complex> waveform;

    void shape(const std::vector<Complex>& symbols, int samples);
  };

  std::vector<Complex> pilot_symbols_;
  SymbolStream pilots_;
  SymbolStream data_;
  std::optional<double> delay_;  // at which the pulses are sampled
  bool pilots_shaped_ = false;   // whether the pilots' waveform is up to date
};

}  // namespace syncbound::detail
