// Chooses the kernels for the processor.
#include <cstdlib>
#include <string>
#include <syncbound/run.hpp>
#include <vector>

#include "kernels/kernels.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace detail {

namespace portable {
const Kernels& table();
}
#ifdef SYNCBOUND_X86_KERNELS
namespace avx2 {
const Kernels& table();
}
namespace avx512 {
const Kernels& table();
}
#endif

namespace {

// The best comes last.
std::vector<const Kernels*> supported() {
  std::vector<const Kernels*> tables = {&portable::table()};
#ifdef SYNCBOUND_X86_KERNELS
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return tables;
  tables.push_back(&avx2::table());
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    tables.push_back(&avx512::table());
  }
#endif
  return tables;
}

const Kernels& choose() {
  const std::vector<const Kernels*> tables = supported();
  const char* variable = std::getenv("SYNCBOUND_ISA");  // NOLINT(concurrency-mt-unsafe)
  const std::string wanted = variable != nullptr ? variable : "";
  if (wanted.empty()) return *tables.back();
  std::string names;
  for (const Kernels* table : tables) {
    if (wanted == table->name) return *table;
    names += std::string(names.empty() ? "'" : ", '") + table->name + "'";
  }
  refuse("SYNCBOUND_ISA", "'" + wanted + "'", "one that this processor has: " + names);
}

}  // namespace

const Kernels& kernels() {
  static const Kernels& chosen = choose();
  return chosen;
}

}  // namespace detail

const char* instruction_set() { return detail::kernels().name; }

const char* version() { return SYNCBOUND_VERSION; }

}  // namespace syncbound
