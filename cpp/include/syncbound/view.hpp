/// @file
/// `View`, the type through which the library borrows the caller's arrays. No Eigen type crosses
/// the library's boundary, because Eigen's alignment and allocator change with compiler flags such
/// as `-march=native`.
#pragma once

#include <complex>
#include <cstddef>
#include <stdexcept>
#include <syncbound/export.hpp>
#include <type_traits>
#include <utility>

namespace syncbound {

using Complex = std::complex<double>;

namespace detail {
// This function throws for the header. No header has a `throw` of its own, so that a program may be
// compiled with -fno-exceptions.
[[noreturn]] SYNCBOUND_API void refuse_gaps();
}  // namespace detail

/// A pointer and a length. A `View` converts from any contiguous container that has `data()` and
/// `size()`, such as a `std::vector`, a `std::array`, or an Eigen vector, matrix or map. An Eigen
/// matrix is read in its storage order, so in a default matrix each column holds one pilot window.
///
/// A `View` owns nothing. It must not outlive its array, so never keep a `View` of a temporary.
template <class T>
class View {
 public:
  View() = default;
  View(T* data, std::size_t size) : data_(data), size_(size) {}

  /// @throws std::invalid_argument for an Eigen expression with gaps between its entries.
  template <class Container, class = std::enable_if_t<std::is_convertible_v<
                                 decltype(std::declval<Container&>().data()), T*>>>
  View(Container&& container)  // NOLINT(*-forwarding-reference-overload)
      : data_(container.data()), size_(static_cast<std::size_t>(container.size())) {
    if (!contiguous(container, 0)) detail::refuse_gaps();
  }

  [[nodiscard]] T* data() const { return data_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] T* begin() const { return data_; }
  [[nodiscard]] T* end() const { return data_ + size_; }
  T& operator[](std::size_t index) const { return data_[index]; }

 private:
  template <class Strided>
  static auto contiguous(const Strided& array, int /*preferred*/)
      -> decltype(array.innerStride() == 1) {
    return array.innerStride() == 1 &&
           (array.outerSize() == 1 || array.outerStride() == array.innerSize());
  }
  template <class Plain>
  static bool contiguous(const Plain& /*array*/, long /*fallback*/) {
    return true;
  }

  T* data_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace syncbound
