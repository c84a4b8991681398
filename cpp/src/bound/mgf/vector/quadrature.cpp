// The trapezoid rule for one symbol's moment generating function (MGF), E[exp(zeta * loss)], over a
// rectangle of channel outputs. The loss is evaluated once per node and serves every mean of the
// output. The Gaussian weights are products of one factor per axis.
#include "bound/mgf/kernel.hpp"
#include "simd/vector/complex.hpp"
#include "simd/vector/math.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

constexpr int width = lanes<Doubles>;

// With fewer means than this, the lanes of a vector are nodes. Otherwise the lanes are means.
constexpr int least_means_in_lanes = 4;

class GridIntegrator {
 public:
  GridIntegrator(const QuadratureGrid& grid, Arena& arena)
      : grid_(grid),
        rows_(max(grid.rows, 1)),
        vectors_((grid.columns + width - 1) / width),
        mean_vectors_((grid.mean_count + width - 1) / width),
        components_(grid.frequencies > 0 ? 2 * grid.frequencies : 3),
        by_mean_(grid.mean_count >= least_means_in_lanes),
        losses_(arena.take<Doubles>(vectors_, rows_)),
        exponents_(arena.take<Doubles>(vectors_, rows_)),
        values_(arena.take<Doubles>(vectors_, components_)),
        means_(arena.take<Pair<Doubles>>(mean_vectors_)),
        weights_(by_mean_ ? arena.take<Doubles>(grid.columns + 1, mean_vectors_)
                          : arena.take<Doubles>(vectors_, grid.mean_count)),
        sums_(arena.take<Doubles>(components_, by_mean_ ? mean_vectors_ : grid.mean_count)) {}

  double run(double* integrals) {
    const double log_scale = evaluate_nodes();
    by_mean_ ? weigh_by_mean() : weigh_by_node();
    for (int k = 0; k < components_ * (by_mean_ ? mean_vectors_ : grid_.mean_count); ++k) {
      sums_[k] = Doubles{};
    }
    for (int row = 0; row < rows_; ++row) {
      fill_components(row, log_scale);
      const double y = grid_.origin.im + row * grid_.step;
      by_mean_ ? add_by_mean(y) : add_by_node(y);
    }
    const double cell =
        grid_.rows > 0 ? grid_.step * grid_.step / pi : grid_.step / __builtin_sqrt(pi);
    const auto* by_lane = reinterpret_cast<const double*>(sums_);
    for (int component = 0; component < components_; ++component) {
      for (int mean = 0, end = grid_.mean_count; mean < end; ++mean) {
        integrals[mean * components_ + component] =
            cell * (by_mean_ ? by_lane[component * mean_vectors_ * width + mean]
                             : sum_lanes(sums_[mean * components_ + component]));
      }
    }
    return log_scale;
  }

 private:
  [[nodiscard]] Doubles column_numbers(int vector) const {
    return lane_numbers<Doubles>() + static_cast<double>(vector * width);
  }

  // Fills losses_ and exponents_, and returns the largest exponent.
  double evaluate_nodes() {
    Doubles largest = all<Doubles>(-1e300);
    for (int row = 0, at = 0; row < rows_; ++row) {
      const double y = grid_.origin.im + row * grid_.step;
      for (int vector = 0; vector < vectors_; ++vector, ++at) {
        const Doubles column = column_numbers(vector);
        const Doubles x = grid_.origin.re + column * grid_.step;
        Doubles ratios[max_points];
        for (int k = 0; k < grid_.competitors; ++k) {
          ratios[k] = grid_.gradient[k].re * x + (grid_.gradient[k].im * y + grid_.offset[k]);
        }
        losses_[at] = grid_.competitors == 2 ? log_add(ratios[0], ratios[1])
                                             : log_sum(ratios, grid_.competitors);
        // One competitor's share of the integrand has the further factor exp(zeta * its ratio). The
        // caller has moved that factor into the Gaussian weight.
        const Doubles exponent = grid_.isolated == whole_integrand
                                     ? grid_.zeta * losses_[at]
                                     : (grid_.zeta - 1) * (losses_[at] - ratios[grid_.isolated]);
        exponents_[at] =
            column < static_cast<double>(grid_.columns) ? exponent : all<Doubles>(-1e300);
        largest = max(largest, exponents_[at]);
      }
    }
    double top = largest[0];
    for (int lane = 1; lane < width; ++lane) top = max(top, largest[lane]);
    return top;
  }

  // Fills values_ for one row of the grid.
  void fill_components(int row, double log_scale) {
    for (int vector = 0; vector < vectors_; ++vector) {
      const Doubles loss = losses_[row * vectors_ + vector];
      const Doubles value = exp(exponents_[row * vectors_ + vector] - log_scale);
      Doubles* out = values_ + vector;
      if (grid_.frequencies == 0) {
        out[0] = value;
        out[vectors_] = value * loss;
        out[2 * vectors_] = value * loss * loss;
        continue;
      }
      const Pair<Doubles> rotation = phasor(grid_.frequency_spacing * loss);
      Pair<Doubles> wave = phasor(grid_.first_frequency * loss);
      wave = {value * wave.re, value * wave.im};
      for (int k = 0; k < grid_.frequencies; ++k, wave = wave * rotation) {
        out[2 * k * vectors_] = wave.re;
        out[(2 * k + 1) * vectors_] = wave.im;
      }
    }
  }

  // The next two functions have nodes in the lanes.
  void weigh_by_node() {
    for (int mean = 0; mean < grid_.mean_count; ++mean) {
      for (int vector = 0; vector < vectors_; ++vector) {
        const Doubles distance =
            (grid_.origin.re - grid_.means[mean].re) + column_numbers(vector) * grid_.step;
        weights_[mean * vectors_ + vector] = exp(-distance * distance);
      }
    }
  }

  void add_by_node(double y) {
    for (int mean = 0; mean < grid_.mean_count; ++mean) {
      const double distance = y - grid_.means[mean].im;
      const double row_weight = grid_.rows > 0 ? __builtin_exp(-distance * distance) : 1;
      const Doubles* weights = weights_ + mean * vectors_;
      for (int component = 0; component < components_; ++component) {
        const Doubles* values = values_ + component * vectors_;
        Doubles sum{};
        for (int vector = 0; vector < vectors_; ++vector) sum += weights[vector] * values[vector];
        sums_[mean * components_ + component] += row_weight * sum;
      }
    }
  }

  // The remaining functions have means in the lanes. Along a row, the ratios of neighbouring
  // weights form a geometric sequence.
  void weigh_by_mean() {
    for (int group = 0; group < mean_vectors_; ++group) {
      alignas(Doubles) double parts[2][width];
      for (int lane = 0; lane < width; ++lane) {
        const Pair<double> own = grid_.means[min(group * width + lane, grid_.mean_count - 1)];
        parts[0][lane] = own.re;
        parts[1][lane] = own.im;
      }
      means_[group] = {load<Doubles>(parts[0]), load<Doubles>(parts[1])};
    }
    const double step = grid_.step;
    const double decay = __builtin_exp(-8 * step * step);
    for (int group = 0; group < mean_vectors_; ++group) {
      // Even and odd columns each have their own recurrence, which halves the latency.
      Doubles weight[2];
      Doubles ratio[2];
      for (int k = 0; k < 2; ++k) {
        const Doubles distance = (grid_.origin.re + k * step) - means_[group].re;
        weight[k] = exp(-distance * distance);
        ratio[k] = exp(-4 * step * (distance + step));
      }
      Doubles* out = weights_ + group * (grid_.columns + 1);
      for (int column = 0, end = grid_.columns; column < end; column += 2) {
#pragma GCC unroll 2
        for (int k = 0; k < 2; ++k) {
          out[column + k] = weight[k];
          weight[k] *= ratio[k];
          ratio[k] *= decay;
        }
      }
    }
  }

  void add_by_mean(double y) {
    for (int group = 0; group < mean_vectors_; ++group) {
      const Doubles distance = y - means_[group].im;
      const Doubles row_weight = grid_.rows > 0 ? exp(-distance * distance) : all<Doubles>(1);
      int component = 0;
      for (; component + 4 <= components_; component += 4)
        add_components<4>(group, component, row_weight);
      for (; component + 3 <= components_; component += 3)
        add_components<3>(group, component, row_weight);
      for (; component < components_; ++component) add_components<1>(group, component, row_weight);
    }
  }

  template <int Count>
  void add_components(int group, int first, Doubles row_weight) {
    const Doubles* weights = weights_ + group * (grid_.columns + 1);
    const auto* values = reinterpret_cast<const double*>(values_ + first * vectors_);
    const int stride = vectors_ * width;
    Doubles sums[Count] = {};
    for (int column = 0; column < grid_.columns; ++column) {
#pragma GCC unroll 4
      for (int k = 0; k < Count; ++k) sums[k] += weights[column] * values[k * stride + column];
    }
#pragma GCC unroll 4
    for (int k = 0; k < Count; ++k)
      sums_[(first + k) * mean_vectors_ + group] += row_weight * sums[k];
  }

  const QuadratureGrid& grid_;
  int rows_;
  int vectors_;       // The vectors that hold one row of nodes.
  int mean_vectors_;  // The vectors that hold all the means.
  int components_;
  bool by_mean_;
  Doubles* losses_;     // [row][vector]
  Doubles* exponents_;  // [row][vector]
  Doubles* values_;     // The integrand in the current row, as [component][vector].
  Pair<Doubles>* means_;
  Doubles* weights_;
  Doubles* sums_;
};

}  // namespace

std::size_t grid_scratch(const QuadratureGrid& grid) {
  Arena arena(nullptr);
  const GridIntegrator integrator(grid, arena);
  return arena.used();
}

double integrate_grid(const QuadratureGrid& grid, void* scratch, double* integrals) {
  [[maybe_unused]] const FlushSubnormals flush;
  Arena arena(scratch);
  return GridIntegrator(grid, arena).run(integrals);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const QuadratureKernels QuadratureKernels::SYNCBOUND_ISA = {SYNCBOUND_ISA::grid_scratch,
                                                            SYNCBOUND_ISA::integrate_grid};
}  // namespace syncbound::detail
