// The machine's limit: each operation on its own, in enough independent chains to hide its latency.
#include "kernels/vector/entries.hpp"
#include "kernels/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

template <int Chains, class Step>
float run_chains(Generator& generator, std::int64_t count, Step step) {
  Floats values[Chains];
  for (Floats& value : values) value = generator.uniform();
  for (; count > 0; count -= std::int64_t{Chains} * lanes<Floats>) {
#pragma GCC unroll 12
    for (Floats& value : values) value = step(value);
  }
  Floats sum{};
  for (const Floats value : values) sum += value;
  return sum[0];
}

}  // namespace

float repeat(Operation operation, RandomLanes& random, std::int64_t count) {
  Generator generator(random, 0);
  if (operation == Operation::multiply_add) {
    return run_chains<12>(generator, count, [](Floats x) { return 0.999F * x + 0.001F; });
  }
  if (operation == Operation::exponential) {
    return run_chains<8>(generator, count, [](Floats x) { return exp(-x); });
  }
  constexpr int each = 64;
  Pair<Floats> values[each] = {};
  float sum = 0;
  for (; count > 0; count -= std::int64_t{each} * lanes<Floats>) {
    generator.coarse_complex_normals(values, each);
    sum += values[count % 61].re[0];
  }
  return sum;
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
