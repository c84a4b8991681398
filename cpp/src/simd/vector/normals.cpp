// The kernels that draw Gaussian noise and add it to a waveform. The lanes hold consecutive
// samples.
#include "simd/kernel.hpp"
#include "simd/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

void complex_normals(RandomLanes& random, Pair<double>* values, std::size_t count) {
  for (int first = 0; first < batch_size; first += lanes<Floats>) {
    Generator generator(random, first);
    for (std::size_t at = first; at < count; at += batch_size) {
      const Pair<Floats> z = generator.complex_normal();
      for (int lane = 0; lane < lanes<Floats>; ++lane) values[at + lane] = {z.re[lane], z.im[lane]};
    }
    generator.save(random, first);
  }
}

void standard_normals(RandomLanes& random, int count, float* values) {
  constexpr float root_two = 1.41421356F;
  for (int first = 0; first < batch_size; first += lanes<Floats>) {
    Generator generator(random, first);
    for (int at = first; at < count; at += 2 * batch_size) {
      const Pair<Floats> fresh = generator.complex_normal();
      store(values + at, root_two * fresh.re);
      store(values + at + batch_size, root_two * fresh.im);
    }
    generator.save(random, first);
  }
}

void blend(const float* from, float kept, float added, int count, float* to) {
  int at = 0;
  for (; at + lanes<Floats> <= count; at += lanes<Floats>)
    store(to + at, kept * load<Floats>(from + at) + added * load<Floats>(to + at));
  for (; at < count; ++at) to[at] = kept * from[at] + added * to[at];
}

void add_noise(const Pair<double>* waveform, Pair<double> gain, const float* normals,
               Pair<double> deviation, int count, Pair<double>* samples) {
  using HalfFloats = float __attribute__((vector_size(vector_bytes / 2)));
  constexpr int width = lanes<Doubles> / 2;
  int at = 0;
  for (; at + width <= count; at += width) {
    const auto sent = load<Doubles>(waveform + at);
    const Doubles noise = __builtin_convertvector(load<HalfFloats>(normals + 2 * at), Doubles);
    store(samples + at,
          gain.re * sent + deviation.re * noise + times_i(gain.im * sent + deviation.im * noise));
  }
  for (; at < count; ++at) {
    const Pair<double> sent = waveform[at];
    const Pair<double> noise = {normals[2 * at], normals[2 * at + 1]};
    samples[at] = {
        gain.re * sent.re + deviation.re * noise.re - (gain.im * sent.im + deviation.im * noise.im),
        gain.re * sent.im + deviation.re * noise.im +
            (gain.im * sent.re + deviation.im * noise.re)};
  }
}

void project_normals(const float* normals, int count, const float* directions, int direction_count,
                     float* products) {
  const auto other_of = [&](std::ptrdiff_t k) {
    return k < direction_count ? directions + k * count : normals;
  };
  if (count < lanes<Floats>) {
    for (int k = 0; k <= direction_count; ++k) {
      products[k] = 0;
      for (int at = 0; at < count; ++at) products[k] += normals[at] * other_of(k)[at];
    }
    return;
  }
  // The last vector ends with the normals, and leaves out those that the vector before it has.
  const int last = count - lanes<Floats>;
  const auto repeated = static_cast<float>((lanes<Floats> - count % lanes<Floats>) % lanes<Floats>);
  const Floats tail = lane_numbers<Floats>() < repeated ? Floats{} : load<Floats>(normals + last);
  for (int k = 0; k <= direction_count; ++k) {
    const float* other = other_of(k);
    Floats sums = tail * load<Floats>(other + last);
    for (int at = 0; at < last; at += lanes<Floats>)
      sums += load<Floats>(normals + at) * load<Floats>(other + at);
    products[k] = sum_lanes(sums);
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const NoiseKernels NoiseKernels::SYNCBOUND_ISA = {
    SYNCBOUND_ISA::complex_normals, SYNCBOUND_ISA::standard_normals, SYNCBOUND_ISA::blend,
    SYNCBOUND_ISA::add_noise, SYNCBOUND_ISA::project_normals};
}  // namespace syncbound::detail
