// Memory for kernels, aligned for the widest vectors.
#pragma once

#include <cstddef>
#include <vector>

#include "support/lanes.hpp"

namespace syncbound::detail {

// Untyped working memory that only grows. A kernel divides it into arrays with an Arena.
class Scratch {
 public:
  // Returns at least `bytes` of memory, which is valid until a call asks for more.
  void* reserve(std::size_t bytes) {
    if (lines_.size() * sizeof(Line) < bytes) lines_.resize(bytes / sizeof(Line) + 1);
    return lines_.data();
  }

 private:
  struct alignas(widest_vector) Line {
    unsigned char bytes[widest_vector];
  };
  std::vector<Line> lines_;
};

// An array of fixed size, which is allocated and zeroed on construction.
template <class T>
class AlignedArray {
 public:
  explicit AlignedArray(std::size_t size) : bytes_(size * sizeof(T)) { memory_.reserve(bytes_); }
  T* data() { return static_cast<T*>(memory_.reserve(bytes_)); }
  T& operator[](std::ptrdiff_t index) { return data()[index]; }

 private:
  std::size_t bytes_;
  Scratch memory_;
};

}  // namespace syncbound::detail
