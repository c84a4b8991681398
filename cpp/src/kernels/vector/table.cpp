#include "kernels/vector/entries.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

const Kernels& table() {
  static constexpr Kernels entries = {SYNCBOUND_ISA_NAME, complex_normals,
                                      standard_normals,   blend,
                                      add_noise,          correlate,
                                      find_peak,          filter,
                                      add_power,          project,
                                      modulate,           group_scratch,
                                      draw_groups,        pool_scratch,
                                      assemble,           saddle_scratch,
                                      saddles_single,     saddles_double,
                                      grid_scratch,       integrate_grid,
                                      draw_symbols,       transmit_scratch,
                                      transmit,           add_information,
                                      draw_rivals,        repeat};
  return entries;
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
