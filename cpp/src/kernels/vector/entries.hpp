// The kernels of one instruction set; kernels.hpp says what each does.
#pragma once

#include "kernels/kernels.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

const Kernels& table();

void complex_normals(RandomLanes& random, Pair<double>* values, std::size_t count);
void standard_normals(RandomLanes& random, int count, float* values);
void blend(const float* from, float kept, float added, int count, float* to);
void add_noise(const Pair<double>* waveform, Pair<double> gain, const float* normals,
               Pair<double> deviation, int count, Pair<double>* samples);
void correlate(const Correlator& correlator, const Pair<double>* window, Pair<double>* scratch,
               Pair<double>* correlations, double* energy, double* step_energy);
Peak find_peak(const Correlator& correlator, const double* energy, const double* step_energy,
               double* heights);
void filter(const Taps& taps, const Pair<double>* samples, int count, Pair<double>* outputs);
void add_power(const Taps& taps, const Pair<double>* samples, int count, Pair<double>* scratch,
               double* power);
void project(const Pair<double>* templates, int stride, const Pair<double>* samples, int count,
             Pair<double>* sums);
void modulate(const Modulation& modulation, int first, int count, Pair<double>* waveform);
std::size_t group_scratch(const GroupModel& model, const Mixture& mixture);
void draw_groups(const GroupModel& model, const Mixture& mixture, RandomLanes& random,
                 void* scratch, const GroupDraw& draw);
std::size_t pool_scratch(const Pool& pool, int batches);
void assemble(const PoolTilts& tilts, const Pool& pool, RandomLanes& random, void* scratch,
              const Assembly& assembly);
std::size_t saddle_scratch(const SaddleSearch& search, bool single);
void saddles_single(const SaddleSearch& search, const Saddles<float>& saddles, void* scratch);
void saddles_double(const SaddleSearch& search, const Saddles<double>& saddles, void* scratch);
std::size_t grid_scratch(const QuadratureGrid& grid);
double integrate_grid(const QuadratureGrid& grid, void* scratch, double* integrals);
float repeat(Operation operation, RandomLanes& random, std::int64_t count);
void draw_symbols(const SymbolLaw& law, const int* places, int count, RandomLanes& random,
                  Pair<float[batch_size]>* symbols, double* log_weight);
std::size_t transmit_scratch(const Transmission& run);
void transmit(const Transmission& run, RandomLanes& random, void* scratch, SampleLanes* samples,
              double* log_weight);
void add_information(const SymbolSet& set, float estimate, const SampleLanes* samples, int count,
                     const float* s, const Information& information);
void draw_rivals(const SymbolSet& set, float estimate, const SampleLanes* samples, int count,
                 const float* s, RandomLanes& random, float* leads);

}  // namespace syncbound::detail::SYNCBOUND_ISA
