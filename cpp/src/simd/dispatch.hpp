// Chooses the vector kernels for this processor.
//
// A source file in a `vector` folder is compiled once for each instruction set, into a namespace of
// that name. Its stage declares a table of function pointers in `kernel.hpp`, with one static
// instance for each instruction set, and each compilation of the source defines its own instance.
#pragma once

namespace syncbound::detail {

enum class InstructionSet { portable, avx2, avx512 };

// Returns the best instruction set of the processor, unless SYNCBOUND_ISA names another.
InstructionSet chosen_instruction_set();

// Returns a stage's table of kernels for the chosen instruction set.
template <class Table>
const Table& kernels() {
  [[maybe_unused]] static const InstructionSet chosen = chosen_instruction_set();
#ifdef SYNCBOUND_X86_KERNELS
  if (chosen == InstructionSet::avx512) return Table::avx512;
  if (chosen == InstructionSet::avx2) return Table::avx2;
#endif
  return Table::portable;
}

}  // namespace syncbound::detail
