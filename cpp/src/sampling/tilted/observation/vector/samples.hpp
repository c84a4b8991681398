// A group's pilot windows, drawn sample by sample. This serves any pulse, any pilot layout, a CFO,
// and any synchronizer.
#pragma once

#include "sampling/tilted/observation/vector/burst_geometry.hpp"
#include "sampling/tilted/observation/vector/observation.hpp"
#include "simd/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// observation.hpp describes the members that this class shares with Correlations.
class Samples : public Observation<BurstGeometry> {
 public:
  static constexpr bool has_frequency = true;

  Samples(const GroupModel& group, Arena& arena)
      : Observation(group, arena),
        stride_(BurstGeometry::padded_length(group)),
        data_rotations_(arena.take<Phasors>(group.data_symbols)),
        rotated_data_(arena.take<Phasors>(group.data_symbols)),
        noiseless_(arena.take<Phasors>(stride_, distinct_blocks())),
        competitor_samples_(arena.take<Phasors>(stride_)),
        window_(arena.take<Phasors>(stride_)),
        correlations_(arena.take<Phasors>(group.correlation_count, group.blocks * group.antennas)) {
  }

  void set_delay(int interval, Floats fraction) {
    geometry.set_delay(interval, fraction);
    data_count = model.data_symbols;
    const Floats scale = model.data_scale * inverse_root(all<Floats>(model.pilot_count));
    for (int j = 0; j < data_count; ++j) {
      const auto index = static_cast<float>(model.samples.data_positions[j].index);
      data_rotations_[j] = model.frequency.max_offset > 0
                               ? scale * phasor_of_cycles(geometry.frequency * index)
                               : Phasors{scale, Floats{}};
    }
    if (data_count == 0) transmit(0);
  }

  void transmit(int block) {
    for (int j = 0; j < data_count; ++j) rotated_data_[j] = data[j] * data_rotations_[j];
    geometry.sample_block(rotated_data_, noiseless_ + block * stride_);
    geometry.correlate(noiseless_ + block * stride_, signal(block));
  }

  // `output` points at the first lane's packet.
  void receive(Generator& generator, const WindowOutput& output) {
    const int count = model.samples.count;
    const Phasors* truth = geometry.true_samples();
    const bool has_competitor = prepare_corrections();
    if (has_competitor) geometry.sample_template(competitor(), competitor_samples_);
    for (int index = 0; index < model.blocks * model.antennas; ++index) {
      generator.coarse_complex_normals(window_, count);
      const Correction correction = correct(index, inner_product(truth, window_, count), [&] {
        return inner_product(competitor_samples_, window_, count);
      });
      const Phasors gain = amplitude() * gains[index];
      const int block = min(index / model.antennas, distinct_blocks() - 1);
      const Phasors* clean = noiseless_ + block * stride_;
      for (int i = 0; i < count; ++i)
        window_[i] =
            add_product(add_product(window_[i], correction.truth, truth[i]), gain, clean[i]);
      for (int i = 0; has_competitor && i < count; ++i)
        window_[i] = add_product(window_[i], correction.competitor, competitor_samples_[i]);
      geometry.correlate(window_, correlations_ + index * model.correlation_count);
      write_window(index, output);
    }
  }

  [[nodiscard]] const Phasors* window(int index) const {
    return correlations_ + index * model.correlation_count;
  }

  [[nodiscard]] Floats metric(const OffsetTemplate& unit) const {
    Floats sum{};
    for (int index = 0; index < model.blocks * model.antennas; ++index)
      sum = add_norm(sum, unit.correlation(window(index)));
    return sum;
  }

 private:
  void write_window(int index, const WindowOutput& output) const {
    const SampleModel& layout = model.samples;
    for (int lane = 0; lane < lanes<Floats>; ++lane) {
      const std::ptrdiff_t first_block = std::ptrdiff_t{lane} * output.blocks_per_packet;
      const std::ptrdiff_t window = first_block * model.antennas + index;
      Pair<double>* samples = output.samples + window * layout.window_size;
      for (int i = 0; i < layout.count; ++i) {
        if (layout.window_indices[i] >= 0)
          samples[layout.window_indices[i]] = {window_[i].re[lane], window_[i].im[lane]};
      }
      output.gains[window] = {gains[index].re[lane], gains[index].im[lane]};
      const std::ptrdiff_t block = first_block + index / model.antennas;
      output.delays[block] = (geometry.start + double{geometry.fraction[lane]}) / model.upsampling;
      output.frequencies[block] = geometry.frequency[lane];
    }
  }

  int stride_;
  Phasors* data_rotations_;  // each data symbol's phase rotation by the CFO, times its amplitude
  Phasors* rotated_data_;
  Phasors* noiseless_;  // [distinct block][sample]
  Phasors* competitor_samples_;
  Phasors* window_;        // the samples of the window that is being received
  Phasors* correlations_;  // [block][antenna][correlation]
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
