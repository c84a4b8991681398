// A group's windows sample by sample: for any burst, and any estimator.
#pragma once

#include "sampling/tilted/observation/vector/burst_geometry.hpp"
#include "sampling/tilted/observation/vector/observation.hpp"
#include "simd/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class Samples : public Observation<BurstGeometry> {
 public:
  static constexpr bool has_frequency = true;

  Samples(const GroupModel& group, Arena& arena)
      : Observation(group, arena),
        stride_(BurstGeometry::padded(group)),
        data_turns_(arena.take<Phasors>(group.data_symbols)),
        turned_data_(arena.take<Phasors>(group.data_symbols)),
        noiseless_(arena.take<Phasors>(stride_, distinct_blocks())),
        competitor_template_(arena.take<Phasors>(stride_)),
        window_(arena.take<Phasors>(stride_)),
        correlations_(arena.take<Phasors>(group.positions, group.blocks * group.antennas)) {}

  void set_delay(int interval, Floats fraction) {
    geometry.set_delay(interval, fraction);
    data_count = model.data_symbols;
    const Floats scale = model.data_scale * inverse_root(all<Floats>(model.pilot_count));
    for (int j = 0; j < data_count; ++j) {
      const auto place = static_cast<float>(model.samples.data_symbols[j].place);
      data_turns_[j] = model.frequency.limit > 0 ? scale * turn(geometry.frequency * place)
                                                 : Phasors{scale, Floats{}};
    }
    if (data_count == 0) send(0);
  }

  void send(int block) {
    for (int j = 0; j < data_count; ++j) turned_data_[j] = data[j] * data_turns_[j];
    geometry.sample_block(turned_data_, noiseless_ + block * stride_);
    geometry.correlate(noiseless_ + block * stride_, signal(block));
  }

  // `output` is at the first lane's packet.
  void receive(Generator& generator, const WindowOutput& output) {
    const int count = model.samples.count;
    const Phasors* truth = geometry.true_template();
    const bool inflated = prepare_corrections();
    if (inflated) geometry.sample_template(competitor_, competitor_template_);
    for (int at = 0; at < model.blocks * model.antennas; ++at) {
      generator.coarse_complex_normals(window_, count);
      const Correction add = correct(at, inner_product(truth, window_, count), [&] {
        return inner_product(competitor_template_, window_, count);
      });
      const Phasors gain = amplitude() * gains[at];
      const Phasors* clean = noiseless_ + min(at / model.antennas, distinct_blocks() - 1) * stride_;
      for (int i = 0; i < count; ++i)
        window_[i] = add_product(add_product(window_[i], add.truth, truth[i]), gain, clean[i]);
      for (int i = 0; inflated && i < count; ++i)
        window_[i] = add_product(window_[i], add.competitor, competitor_template_[i]);
      geometry.correlate(window_, correlations_ + at * model.positions);
      write(at, output);
    }
  }

  // `at` is block * antennas + antenna.
  [[nodiscard]] const Phasors* window(int at) const { return correlations_ + at * model.positions; }

  [[nodiscard]] Floats metric(const Offset& offset) const {
    Floats sum{};
    for (int at = 0; at < model.blocks * model.antennas; ++at)
      sum = add_norm(sum, offset.of(window(at)));
    return sum;
  }

 private:
  void write(int at, const WindowOutput& output) const {
    const SampleModel& shape = model.samples;
    for (int lane = 0; lane < lanes<Floats>; ++lane) {
      const std::ptrdiff_t packet = std::ptrdiff_t{lane} * output.packet_blocks;
      const std::ptrdiff_t window = packet * model.antennas + at;
      Pair<double>* samples = output.samples + window * shape.window;
      for (int i = 0; i < shape.count; ++i) {
        if (shape.outputs[i] >= 0)
          samples[shape.outputs[i]] = {window_[i].re[lane], window_[i].im[lane]};
      }
      output.gains[window] = {gains[at].re[lane], gains[at].im[lane]};
      const std::ptrdiff_t block = packet + at / model.antennas;
      output.delays[block] = (geometry.start + double{geometry.fraction[lane]}) / model.upsampling;
      output.frequencies[block] = geometry.frequency[lane];
    }
  }

  int stride_;
  Phasors* data_turns_;
  Phasors* turned_data_;
  Phasors* noiseless_;  // [block][sample]
  Phasors* competitor_template_;
  Phasors* window_;
  Phasors* correlations_;  // [block][antenna][position]
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
