// The moment generating function (MGF) E[exp(zeta * loss)] of a binary symbol, and the mean and
// variance of the loss under that exponential tilt. The loss is log(1 + exp(-L)), and the
// log-likelihood ratio L is N(m, sigma^2). The cost is the same for any m and sigma.
//
// A narrow Gaussian is integrated by a Gauss-Hermite rule. For a wide Gaussian, that rule would
// miss the knee that the loss has at L = 0. The integrand's two asymptotes, 1 on the right and
// exp(-zeta L) on the left, are then switched off by smooth steps (Gaussian tail functions) and
// integrated in closed form. The trapezoid rule integrates the remainder on a fixed grid around the
// knee. In both cases the nodes do not depend on zeta, so every Newton step reuses them.
#pragma once

#include "bound/mgf/vector/loss_mgf.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

constexpr double largest_narrow_sigma = 1.2;  // The largest sigma for a Gauss-Hermite rule.
constexpr double step_width = 1.6;            // The standard deviation of the smooth steps.

// Gauss-Hermite rules are symmetric, so only the positive nodes are listed.
struct HermiteNode {
  double at;
  double log2_weight;
};
constexpr HermiteNode hermite_4[] = {{0.7419637843027258, -1.1388413497342187},
                                     {2.3344142183389773, -4.446121150986939}};
constexpr HermiteNode hermite_6[] = {{0.6167065901925941, -1.2904324302723669},
                                     {1.8891758777537107, -3.4962931171997673},
                                     {3.324257433552119, -8.612018144466058}};
constexpr HermiteNode hermite_8[] = {{0.5390798113513751, -1.4227050547493343},
                                     {1.636519042435108, -3.092464358014541},
                                     {2.8024858612875416, -6.697466658769829},
                                     {4.1445471861258945, -13.116319290247631}};
constexpr HermiteNode hermite_20[] = {
    {0.3469641570813559, -1.9390225974810023}, {1.042945348802751, -2.6282575190884856},
    {1.7452473208141268, -4.0231203082840095}, {2.458663611172368, -6.1586522301281015},
    {3.1890148165533896, -9.093859334236894},  {3.9439673506573163, -12.922285452996372},
    {4.734581334046055, -17.793369738980473},  {5.5787388058932015, -23.96012847325615},
    {6.510590157013654, -31.907741584947424},  {7.619048541679758, -42.85416192154909}};

// The sizes of the rules. Their absolute error is under 7e-6 in single precision and 1e-10 in
// double.
template <class V>
struct Rule {
  static constexpr int most_pairs = is_single<V> ? 4 : 10;
  static constexpr int reach = is_single<V> ? 12 : 30;  // Grid steps on each side of the knee.
  static constexpr double spacing = is_single<V> ? 1 : 0.8;
};

template <class V>
constexpr int grid_size = 2 * Rule<V>::reach + 1;

// The remainder of exp(zeta * loss) * loss^k on the grid once the asymptotes are subtracted, for
// k = 0, 1, 2. It depends only on zeta, so all segments of a packet share it.
template <class V>
class KneeGrid {
  using T = Scalar<V>;

 public:
  void fill() {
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
    // For zeta <= -1 the left asymptote decays within the grid, so it is not subtracted.
    subtracts_left_ = zeta > -1;
    constexpr int knee = Rule<V>::reach;
    constexpr auto spacing = T(Rule<V>::spacing);
    const auto set = [this](int i, V whole, V asymptote) {
      const T at = T(i - knee) * spacing;
      const V left = left_[i] * asymptote;
      remainder_[i][0] = (whole - left) - left_[2 * knee - i];
      remainder_[i][1] = whole * loss_[i] + left * at;
      remainder_[i][2] = whole * (loss_[i] * loss_[i]) - left * (at * at);
    };
    // The loss at -L is the loss at L plus L, so one exponential serves both sides.
    const V zeta_base_two = zeta * T(1 / ln2);
    const V rise = exp(zeta * spacing);
    const V fall = subtracts_left_ ? T(1) / rise : V{};
    V before = all<V>(1);
    V after = subtracts_left_ ? before : V{};
    set(knee, power_of_two(zeta_base_two * loss_[knee]), after);
    for (int i = 1; i <= knee; ++i) {
      before *= rise;
      after *= fall;
      const V whole = power_of_two(zeta_base_two * loss_[knee + i]);
      set(knee - i, whole * before, subtracts_left_ ? before : V{});
      set(knee + i, whole, after);
    }
  }

  [[nodiscard]] V zeta() const { return zeta_; }
  [[nodiscard]] Mask<V> subtracts_left() const { return subtracts_left_; }
  [[nodiscard]] const V* remainder(int i) const { return remainder_[i]; }

 private:
  V remainder_[grid_size<V>][3];
  V zeta_;
  Mask<V> subtracts_left_;
  T loss_[grid_size<V> + lanes<V>];
  // The smooth step of the left asymptote. Its mirror image is the step of the right asymptote.
  T left_[grid_size<V> + lanes<V>];
};

template <class V>
class BinaryIntegral {
  using T = Scalar<V>;
  static constexpr int reach = Rule<V>::reach;

 public:
  // Computes the nodes for L ~ N(mean, sigma^2). Only the lanes of `needed` get meaningful results.
  void prepare(V mean, V sigma, Mask<V> needed) {
    wide_ = sigma > T(largest_narrow_sigma);
    any_wide_ = any(wide_ & needed);
    any_narrow_ = !any_wide_ || any(~wide_ & needed);
    const V narrow_sigma = (needed & ~wide_) ? sigma : V{};
    rule_index_ = (any(narrow_sigma > T(0.4)) ? 1 : 0) + (any(narrow_sigma > T(0.8)) ? 1 : 0);
    if (any_narrow_)
      with_rule([&](const auto& nodes) { prepare_narrow(nodes, mean, narrow_sigma); });
    if (any_wide_) prepare_wide(mean, at_least(sigma, largest_narrow_sigma));
  }

  [[nodiscard]] bool needs_grid() const { return any_wide_; }

  [[nodiscard]] LossMgf<V> at(V zeta, const KneeGrid<V>& grid) const {
    Moments<V> moments{};
    if (any_narrow_) with_rule([&](const auto& nodes) { moments = narrow(nodes, zeta); });
    if (any_wide_) {
      const Moments<V> other = wide(grid);
      moments.log_scale = wide_ ? other.log_scale : moments.log_scale;
      moments.centre = wide_ ? V{} : moments.centre;
      for (int k = 0; k < 3; ++k) moments.sum[k] = wide_ ? other.sum[k] : moments.sum[k];
    }
    return moments.mgf();
  }

 private:
  // Calls `use` with the Gauss-Hermite rule. Double precision always has the same rule, because a
  // packet's result must then not depend on the other packets of its batch.
  template <class Use>
  SYNCBOUND_INLINE void with_rule(Use use) const {
    if constexpr (!is_single<V>) {
      use(hermite_20);
    } else if (rule_index_ == 0) {
      use(hermite_4);
    } else if (rule_index_ == 1) {
      use(hermite_6);
    } else {
      use(hermite_8);
    }
  }

  template <int Pairs>
  SYNCBOUND_INLINE void prepare_narrow(const HermiteNode (&nodes)[Pairs], V mean, V sigma) {
    centre_ = at_least(-mean, 0);
#pragma GCC unroll 10
    for (int k = 0; k < Pairs; ++k) {
      losses_[k][0] = softplus(T(nodes[k].at) * sigma - mean) - centre_;
      losses_[k][1] = softplus(T(-nodes[k].at) * sigma - mean) - centre_;
    }
  }

  template <int Pairs>
  [[nodiscard]] SYNCBOUND_INLINE Moments<V> narrow(const HermiteNode (&nodes)[Pairs],
                                                   V zeta) const {
    const V zeta_base_two = zeta * T(1 / ln2);
    Moments<V> moments = {zeta * centre_, centre_, {}};
#pragma GCC unroll 10
    for (int k = 0; k < Pairs; ++k) {
      for (const V loss : losses_[k]) {
        // The cap keeps a product of two such sums in range. A packet that reaches it is lost.
        const V term = power_of_two(
            at_most(zeta_base_two * loss + T(nodes[k].log2_weight), is_single<V> ? 40 : 400));
        moments.add(term, loss);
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
    const V tail = decay(T(-0.5) * z * z) * scaled_tail(abs(z));
    right_ = z < 0 ? tail : T(1) - tail;

    // Outwards from the knee, the ratios of neighbouring Gaussian weights form a geometric
    // sequence.
    const V inverse = T(1) / sigma;
    const V distance = mean * inverse;
    const V step = spacing * inverse;
    const V drift = clamp(distance * step, -60, 60);
    const V half_bend = decay(T(-0.5) * step * step);
    const V bend = half_bend * half_bend;
    const V rise = power_of_two(drift * T(1 / ln2));
    V ratio[2] = {half_bend / rise, half_bend * rise};
    V weight[2];
    weight[0] = weight[1] = weights_[reach] =
        step * T(1 / root_two_pi) * decay(T(-0.5) * distance * distance);
#pragma GCC unroll 30
    for (int i = 1; i <= reach; ++i) {
      weights_[reach - i] = weight[0] *= ratio[0];
      weights_[reach + i] = weight[1] *= ratio[1];
      ratio[0] *= bend;
      ratio[1] *= bend;
    }
  }

  [[nodiscard]] Moments<V> wide(const KneeGrid<V>& grid) const {
    V near[2][3] = {};
#pragma GCC unroll 6
    for (int i = 0; i < reach; ++i) {
#pragma GCC unroll 3
      for (int k = 0; k < 3; ++k) {
        near[0][k] += weights_[i] * grid.remainder(i)[k];
        near[1][k] += weights_[reach + 1 + i] * grid.remainder(reach + 1 + i)[k];
      }
    }
    // The left asymptote integrates to exp(exponent) * Phi(z), where Phi is the Gaussian CDF. The
    // other two moments are the derivatives of that expression in zeta.
    const V zeta = grid.zeta();
    const V loss = zeta * variance_ - mean_;
    const V exponent = T(0.5) * zeta * (loss - mean_);
    const V z = loss * inverse_spread_;
    const V pull = variance_ * inverse_spread_;
    const auto beyond = (z > 0) & grid.subtracts_left();
    const V log_scale = (beyond & ((exponent > 0) | (mean_ < 0))) ? exponent : V{};
    const V bell = grid.subtracts_left() ? exp(exponent - log_scale - T(0.5) * z * z) : V{};
    const V tail = bell * scaled_tail(abs(z));
    const V left = beyond ? exp(exponent - log_scale) - tail : tail;
    const V edge = pull * bell * T(1 / root_two_pi);

    const V scale = exp(at_most(-log_scale, 60));
    Moments<V> moments = {
        log_scale,
        V{},
        {left + scale * right_, loss * left + edge,
         loss * (loss * left) + variance_ * left + edge * (T(2) * loss - pull * z)}};
    for (int k = 0; k < 3; ++k) {
      moments.sum[k] +=
          scale * (near[0][k] + near[1][k] + weights_[reach] * grid.remainder(reach)[k]);
    }
    return moments;
  }

  // These two serve a narrow Gaussian. The losses at the nodes are relative to centre_.
  V losses_[Rule<V>::most_pairs][2];
  V centre_;

  // These five serve a wide Gaussian.
  V weights_[grid_size<V>];
  V mean_;
  V variance_;
  V inverse_spread_;
  V right_;  // The integral of the right asymptote.

  Mask<V> wide_;
  int rule_index_;  // It selects the Gauss-Hermite rule, and runs from 0 to 2.
  bool any_wide_;
  bool any_narrow_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
