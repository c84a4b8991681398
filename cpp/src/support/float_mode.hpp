// The library computes in standard floating point, whatever its caller does. A program that is
// linked with -ffast-math starts with subnormal numbers flushed to zero, and some programs trap on
// infinities.
#pragma once

#include <cfenv>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__
#error "syncbound gives wrong values with -ffast-math or its parts: add -fno-fast-math after them"
#endif

namespace syncbound::detail {

// Sets this thread's floating-point environment until the end of the scope. Threads that start in
// the meantime inherit that environment.
class FloatMode {
 public:
  explicit FloatMode(const std::fenv_t* wanted) {
    std::fegetenv(&saved_);
    std::fesetenv(wanted);
  }
  FloatMode(const FloatMode&) = delete;
  FloatMode& operator=(const FloatMode&) = delete;
  ~FloatMode() { std::fesetenv(&saved_); }

  [[nodiscard]] const std::fenv_t* saved() const { return &saved_; }

 private:
  std::fenv_t saved_{};
};

}  // namespace syncbound::detail
