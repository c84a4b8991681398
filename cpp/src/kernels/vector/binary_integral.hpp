// E[exp(zeta * loss)] for the loss log(1 + exp(-L)) of a binary symbol with L ~ N(m, sigma^2),
// and the loss's mean and variance under that tilt, at a fixed cost for any m and sigma.
//
// A narrow Gaussian takes a Gauss-Hermite rule. A wide one would miss the knee at L = 0. There
// the integrand's two asymptotes, 1 and exp(-zeta L), are switched off by Gaussian steps and
// integrated in closed form, and the trapezoid rule takes what is left, on a fixed grid around
// the knee. On both paths the nodes do not depend on zeta, so a Newton step reuses them.
#pragma once

#include "kernels/vector/math.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

constexpr double widest_narrow = 1.2;  // sigma
constexpr double step_width = 1.6;     // of the Gaussian steps

// The absolute error is under 2e-6 in single precision and 1e-10 in double. The Gauss-Hermite
// rules are symmetric, and the halves for positive nodes are listed.
template <class V>
struct Rule;

template <>
struct Rule<Floats> {
  static constexpr int pairs = 4;
  static constexpr double nodes[pairs] = {0.5390798113513751, 1.636519042435108, 2.8024858612875416,
                                          4.1445471861258945};
  static constexpr double weights[pairs] = {0.3730122576790773, 0.11723990766175904,
                                            0.009635220120788256, 0.00011261453837536762};
  static constexpr int reach = 12;  // grid steps on each side of the knee
  static constexpr double spacing = 1;
};

template <>
struct Rule<Doubles> {
  static constexpr int pairs = 10;
  static constexpr double nodes[pairs] = {
      0.3469641570813559, 1.042945348802751,  1.7452473208141268, 2.458663611172368,
      3.1890148165533896, 3.9439673506573163, 4.734581334046055,  5.5787388058932015,
      6.510590157013654,  7.619048541679758};
  static constexpr double weights[pairs] = {
      0.2607930634495548,     0.16173933398400003,    0.06150637206397696,    0.013997837447100996,
      0.0018301031310804924,  0.00012882627996192942, 4.4021210902308646e-06, 6.127490259982928e-08,
      2.4820623623151797e-10, 1.2578006724379264e-13};
  static constexpr int reach = 30;
  static constexpr double spacing = 0.8;
};

template <class V>
constexpr int grid_size = 2 * Rule<V>::reach + 1;

// A generating function, exp(log_scale) * mass, with the tilted mean and variance.
template <class V>
struct Tilted {
  V log_scale;
  V mass;
  V mean;
  V variance;
};

template <class V>
SYNCBOUND_INLINE Tilted<V> select(Mask<V> mask, const Tilted<V>& a, const Tilted<V>& b) {
  return {mask ? a.log_scale : b.log_scale, mask ? a.mass : b.mass, mask ? a.mean : b.mean,
          mask ? a.variance : b.variance};
}

// Of the sum of two independent losses.
template <class V>
SYNCBOUND_INLINE Tilted<V> both(const Tilted<V>& a, const Tilted<V>& b) {
  return {a.log_scale + b.log_scale, a.mass * b.mass, a.mean + b.mean, a.variance + b.variance};
}

// Of one of two losses, equally likely.
template <class V>
SYNCBOUND_INLINE Tilted<V> either(const Tilted<V>& a, const Tilted<V>& b) {
  const auto first_leads = a.log_scale >= b.log_scale;
  const V ratio = exp(-abs(a.log_scale - b.log_scale));
  const V mass_a = first_leads ? a.mass : ratio * a.mass;
  const V mass_b = first_leads ? ratio * b.mass : b.mass;
  const V inverse = Scalar<V>(1) / (mass_a + mass_b);
  const V p = mass_a * inverse;
  const V q = mass_b * inverse;
  const V gap = a.mean - b.mean;
  return {max(a.log_scale, b.log_scale), Scalar<V>(0.5) * (mass_a + mass_b),
          p * a.mean + q * b.mean, p * a.variance + q * b.variance + (p * gap) * (q * gap)};
}

// What is left of exp(zeta * loss) * loss^k on the grid, for k = 0, 1, 2. A packet's blocks share
// it.
template <class V>
class KneeGrid {
  using T = Scalar<V>;

 public:
  KneeGrid() {
    for (int i = 0; i < grid_size<V>; i += lanes<V>) {
      const V at = (lane_numbers<V>() + T(i - Rule<V>::reach)) * T(Rule<V>::spacing);
      const V z = at * T(1 / step_width);
      const V tail = exp(T(-0.5) * z * z) * scaled_tail(abs(z));
      store(loss_ + i, softplus(-at));
      store(left_ + i, z < 0 ? T(1) - tail : tail);
    }
  }

  void tilt(V zeta) {
    zeta_ = zeta;
    // From zeta = -1 down, the left asymptote has decayed within the grid, and is not taken out.
    keeps_left_ = zeta > -1;
    const V growth = keeps_left_ ? zeta : V{};
    for (int i = 0; i < grid_size<V>; ++i) {
      const T at = T(i - Rule<V>::reach) * T(Rule<V>::spacing);
      const V whole = exp(zeta * loss_[i]);
      const V left = keeps_left_ ? left_[i] * exp(-at * growth) : V{};
      rest_[i][0] = (whole - left) - left_[grid_size<V> - 1 - i];
      rest_[i][1] = whole * loss_[i] + left * at;
      rest_[i][2] = whole * (loss_[i] * loss_[i]) - left * (at * at);
    }
  }

  [[nodiscard]] V zeta() const { return zeta_; }
  [[nodiscard]] Mask<V> keeps_left() const { return keeps_left_; }
  [[nodiscard]] const V* rest(int i) const { return rest_[i]; }

 private:
  V rest_[grid_size<V>][3];
  V zeta_;
  Mask<V> keeps_left_;
  T loss_[grid_size<V> + lanes<V>];
  T left_[grid_size<V> + lanes<V>];  // the left asymptote's step; mirrored, the right one's
};

template <class V>
class BinaryIntegral {
  using T = Scalar<V>;
  static constexpr int pairs = Rule<V>::pairs;
  static constexpr int reach = Rule<V>::reach;

 public:
  // Only the lanes of `needed` get meaningful results.
  void prepare(V mean, V sigma, Mask<V> needed) {
    wide_ = sigma > T(widest_narrow);
    any_wide_ = any(wide_ & needed);
    any_narrow_ = !any_wide_ || any(~wide_ & needed);
    if (any_narrow_) prepare_narrow(mean, at_most(sigma, widest_narrow));
    if (any_wide_) prepare_wide(mean, at_least(sigma, widest_narrow));
  }

  [[nodiscard]] bool needs_grid() const { return any_wide_; }

  [[nodiscard]] Tilted<V> at(V zeta, const KneeGrid<V>& grid) const {
    Moments moments{};
    if (any_narrow_) moments = narrow(zeta);
    if (any_wide_) {
      const Moments other = wide(grid);
      moments.log_scale = wide_ ? other.log_scale : moments.log_scale;
      moments.center = wide_ ? V{} : moments.center;
      for (int k = 0; k < 3; ++k) moments.sum[k] = wide_ ? other.sum[k] : moments.sum[k];
    }
    const V mass = at_least(moments.sum[0], 1e-15);
    const V inverse = T(1) / mass;
    const V shift = moments.sum[1] * inverse;
    return {moments.log_scale, mass, at_least(moments.center + shift, 0),
            at_least(moments.sum[2] * inverse - shift * shift, 0)};
  }

 private:
  struct Moments {
    V log_scale;
    V center;
    V sum[3];
  };

  void prepare_narrow(V mean, V sigma) {
    center_ = at_least(-mean, 0);
#pragma GCC unroll 10
    for (int k = 0; k < pairs; ++k) {
      const V offset = T(Rule<V>::nodes[k]) * sigma;
      losses_[k][0] = softplus(offset - mean) - center_;
      losses_[k][1] = softplus(-offset - mean) - center_;
    }
  }

  [[nodiscard]] Moments narrow(V zeta) const {
    Moments moments = {zeta * center_, center_, {}};
#pragma GCC unroll 10
    for (int k = 0; k < pairs; ++k) {
      for (const V loss : losses_[k]) {
        // The cap keeps a product of two such sums in range; a packet that reaches it is lost.
        const V term = T(Rule<V>::weights[k]) * exp(at_most(zeta * loss, is_single<V> ? 30 : 300));
        moments.sum[0] += term;
        moments.sum[1] += term * loss;
        moments.sum[2] += term * loss * loss;
      }
    }
    return moments;
  }

  void prepare_wide(V mean, V sigma) {
    constexpr auto spacing = T(Rule<V>::spacing);
    mean_ = mean;
    variance_ = sigma * sigma;
    inverse_spread_ = T(1) / sqrt(variance_ + T(step_width * step_width));
    const V z = mean * inverse_spread_;
    const V tail = exp(T(-0.5) * z * z) * scaled_tail(abs(z));
    right_ = z < 0 ? tail : T(1) - tail;

    // Outwards from the knee, the ratio of neighbouring Gaussian weights is geometric.
    const V inverse = T(1) / sigma;
    const V distance = mean * inverse;
    const V step = spacing * inverse;
    const V drift = clamp(distance * step, -60, 60);
    const V half_decay = exp(T(-0.5) * step * step);
    const V decay = half_decay * half_decay;
    const V rise = exp(drift);
    V ratio[2] = {half_decay / rise, half_decay * rise};
    V weight[2];
    weight[0] = weight[1] = weights_[reach] =
        step * T(1 / root_two_pi) * exp(T(-0.5) * distance * distance);
    for (int i = 1; i <= reach; ++i) {
      weights_[reach - i] = weight[0] *= ratio[0];
      weights_[reach + i] = weight[1] *= ratio[1];
      ratio[0] *= decay;
      ratio[1] *= decay;
    }
  }

  [[nodiscard]] Moments wide(const KneeGrid<V>& grid) const {
    V near[2][3] = {};
    for (int i = 0; i < reach; ++i) {
#pragma GCC unroll 3
      for (int k = 0; k < 3; ++k) {
        near[0][k] += weights_[i] * grid.rest(i)[k];
        near[1][k] += weights_[reach + 1 + i] * grid.rest(reach + 1 + i)[k];
      }
    }
    // The left asymptote: exp(exponent) * Phi(z), and its two derivatives in zeta.
    const V zeta = grid.zeta();
    const V loss = zeta * variance_ - mean_;
    const V exponent = T(0.5) * zeta * (loss - mean_);
    const V z = loss * inverse_spread_;
    const V pull = variance_ * inverse_spread_;
    const auto beyond = (z > 0) & grid.keeps_left();
    const V log_scale = (beyond & ((exponent > 0) | (mean_ < 0))) ? exponent : V{};
    const V bell = grid.keeps_left() ? exp(exponent - log_scale - T(0.5) * z * z) : V{};
    const V tail = bell * scaled_tail(abs(z));
    const V left = beyond ? exp(exponent - log_scale) - tail : tail;
    const V edge = pull * bell * T(1 / root_two_pi);

    const V scale = exp(at_most(-log_scale, 60));
    Moments moments = {log_scale,
                       V{},
                       {left + scale * right_, loss * left + edge,
                        loss * (loss * left) + variance_ * left + edge * (T(2) * loss - pull * z)}};
    for (int k = 0; k < 3; ++k) {
      moments.sum[k] += scale * (near[0][k] + near[1][k] + weights_[reach] * grid.rest(reach)[k]);
    }
    return moments;
  }

  V losses_[pairs][2];  // less center_
  V center_;
  V weights_[grid_size<V>];
  V mean_;
  V variance_;
  V inverse_spread_;
  V right_;
  Mask<V> wide_;
  bool any_wide_;
  bool any_narrow_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
