// What every kernel's interface is made of. A source in a `vector` folder is compiled once an
// instruction set, so the headers that it shares with other code hold plain data only: of an inline
// function, the linker might keep the AVX-512 copy for everyone.
#pragma once

#include <cstddef>
#include <cstdint>

namespace syncbound::detail {

// Packets in a batch, whatever the vector width. Per-packet arrays are [row][batch_size].
constexpr int batch_size = 16;
constexpr int widest_vector = 64;  // bytes

template <class T>
struct Pair {
  T re;
  T im;
};

// One xoshiro128++ generator (Blackman and Vigna) for each packet of a batch.
struct RandomLanes {
  std::uint32_t state[4][batch_size];
};

}  // namespace syncbound::detail
