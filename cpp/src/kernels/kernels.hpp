// The table of one instruction set's kernels. Each stage's kernel.hpp has their arguments.
#pragma once

#include "kernels/batch.hpp"

namespace syncbound::detail {

struct Assembly;
struct Correlator;
struct GroupDraw;
struct GroupModel;
struct Information;
struct Mixture;
struct Modulation;
struct Peak;
struct Pool;
struct PoolTilts;
struct QuadratureGrid;
struct SaddleSearch;
struct SampleLanes;
struct SymbolLaw;
struct SymbolSet;
struct Taps;
struct Transmission;
template <class T>
struct Saddles;

// The operations that a packet is made of, for the benchmark's floor.
enum class Operation : std::uint8_t { complex_normal, multiply_add, exponential };

struct Kernels {
  const char* name;

  // `count` is a multiple of batch_size.
  void (*complex_normals)(RandomLanes& random, Pair<double>* values, std::size_t count);
  // `count` is a multiple of twice batch_size.
  void (*standard_normals)(RandomLanes& random, int count, float* values);
  // to = kept * from + added * to
  void (*blend)(const float* from, float kept, float added, int count, float* to);
  // samples = gain * waveform + deviation * normals, which are taken in pairs as complex numbers.
  void (*add_noise)(const Pair<double>* waveform, Pair<double> gain, const float* normals,
                    Pair<double> deviation, int count, Pair<double>* samples);

  // Fills intervals + 1 correlations, and adds their energies, and those of their differences,
  // to `energy` and `step_energy`. All three are padded by batch_size entries, and `scratch` is
  // 4 * batch_size longer than intervals + upsampling.
  void (*correlate)(const Correlator&, const Pair<double>* window, Pair<double>* scratch,
                    Pair<double>* correlations, double* energy, double* step_energy);
  // Unless it is null, `heights`, padded too, gets the highest metric in each interval.
  Peak (*find_peak)(const Correlator&, const double* energy, const double* step_energy,
                    double* heights);

  void (*filter)(const Taps&, const Pair<double>* samples, int count, Pair<double>* outputs);
  // Adds the outputs' squared sizes to `power`, which is padded by batch_size entries. `samples`
  // and `scratch` are padded by twice that.
  void (*add_power)(const Taps&, const Pair<double>* samples, int count, Pair<double>* scratch,
                    double* power);
  // Adds v^H samples to `sums`, for projected_templates v that start `stride` apart.
  void (*project)(const Pair<double>* templates, int stride, const Pair<double>* samples, int count,
                  Pair<double>* sums);
  // Writes `count` samples from `first` on.
  void (*modulate)(const Modulation&, int first, int count, Pair<double>* waveform);

  std::size_t (*group_scratch)(const GroupModel&, const Mixture&);
  void (*draw_groups)(const GroupModel&, const Mixture&, RandomLanes&, void* scratch,
                      const GroupDraw&);

  std::size_t (*pool_scratch)(const Pool&, int batches);
  void (*assemble)(const PoolTilts&, const Pool&, RandomLanes&, void* scratch, const Assembly&);

  std::size_t (*saddle_scratch)(const SaddleSearch&, bool single);
  void (*saddles_single)(const SaddleSearch&, const Saddles<float>&, void* scratch);
  void (*saddles_double)(const SaddleSearch&, const Saddles<double>&, void* scratch);

  // Writes [mean][channel], and returns the log of the factor that was taken out of them.
  std::size_t (*grid_scratch)(const QuadratureGrid&);
  double (*integrate_grid)(const QuadratureGrid&, void* scratch, double* integrals);

  // For batch_size transmissions, each of which has a log weight that the first two add to. With no
  // `places`, the first `count` symbols are drawn.
  void (*draw_symbols)(const SymbolLaw&, const int* places, int count, RandomLanes&,
                       Pair<float[batch_size]>* symbols, double* log_weight);
  std::size_t (*transmit_scratch)(const Transmission&);
  void (*transmit)(const Transmission&, RandomLanes&, void* scratch, SampleLanes*,
                   double* log_weight);
  void (*add_information)(const SymbolSet&, float estimate, const SampleLanes*, int count,
                          const float* s, const Information&);
  // Draws each symbol of `rival_draws` codewords in proportion to exp(its log-likelihood ratio to
  // the sent one at s), and adds those ratios to `leads`, [rival_draws][batch_size].
  void (*draw_rivals)(const SymbolSet&, float estimate, const SampleLanes*, int count,
                      const float* s, RandomLanes&, float* leads);

  // Does an operation `count` times in single precision, at full throughput.
  float (*repeat)(Operation, RandomLanes&, std::int64_t count);
};

// The kernels for this processor.
const Kernels& kernels();

}  // namespace syncbound::detail
