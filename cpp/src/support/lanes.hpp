// The types and constants that kernels share with the rest of the library.
//
// A kernel is a function in a `vector` folder, whose sources are compiled once for each instruction
// set. A header that a kernel shares with other code may hold plain data only. If it had an inline
// function, the linker might keep the AVX-512 copy for all callers.
#pragma once

#include <cstddef>
#include <cstdint>

namespace syncbound::detail {

// The number of packets in a batch, whatever the vector width. A packet's position in its batch is
// called its lane, and arrays with an entry for each packet are indexed [row][lane].
constexpr int batch_size = 16;
constexpr int widest_vector = 64;  // bytes

constexpr double pi = 3.14159265358979323846;
constexpr double ln2 = 0.69314718055994530942;

// A complex number for kernels, which cannot use the inline functions of std::complex. T may be a
// scalar or a vector.
template <class T>
struct Pair {
  T re;
  T im;
};

// The state of one xoshiro128++ generator (Blackman and Vigna) for each lane of a batch.
struct RandomLanes {
  std::uint32_t state[4][batch_size];
};

}  // namespace syncbound::detail
