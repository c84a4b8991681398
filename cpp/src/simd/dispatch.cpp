#include "simd/dispatch.hpp"

#include <cstdlib>
#include <string>
#include <syncbound/run.hpp>

#include "support/check.hpp"

namespace syncbound {
namespace detail {
namespace {

// The names are in the order of InstructionSet. A processor that has one of these instruction sets
// also has the earlier ones.
constexpr const char* instruction_set_names[] = {"portable", "avx2", "avx512"};

InstructionSet best_instruction_set() {
#ifdef SYNCBOUND_X86_KERNELS
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    const bool has_avx512 = __builtin_cpu_supports("avx512f") &&
                            __builtin_cpu_supports("avx512dq") &&
                            __builtin_cpu_supports("avx512vl");
    return has_avx512 ? InstructionSet::avx512 : InstructionSet::avx2;
  }
#endif
  return InstructionSet::portable;
}

InstructionSet choose_instruction_set() {
  const InstructionSet best = best_instruction_set();
  const char* variable = std::getenv("SYNCBOUND_ISA");  // NOLINT(concurrency-mt-unsafe)
  const std::string wanted = variable != nullptr ? variable : "";
  if (wanted.empty()) return best;
  std::string names;
  for (int set = 0; set <= static_cast<int>(best); ++set) {
    if (wanted == instruction_set_names[set]) return static_cast<InstructionSet>(set);
    names += std::string(names.empty() ? "'" : ", '") + instruction_set_names[set] + "'";
  }
  refuse("SYNCBOUND_ISA", "'" + wanted + "'", "one that this processor has: " + names);
}

}  // namespace

InstructionSet chosen_instruction_set() {
  static const InstructionSet chosen = choose_instruction_set();
  return chosen;
}

}  // namespace detail

const char* instruction_set() {
  return detail::instruction_set_names[static_cast<int>(detail::chosen_instruction_set())];
}

}  // namespace syncbound
