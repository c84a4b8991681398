// Finds the top of a lobe of a metric from the metric's values on a grid.
#pragma once

namespace syncbound::detail {

struct Top {
  double position;
  double height;
};

// Returns the top of the parabola through three equally spaced values, in steps from the middle one
// and at most `farthest` steps away. Without a top, it is one step uphill.
Top top_of_three(double before, double middle, double after, double farthest);

// Returns the top's distance from the middle of three equally spaced points, in steps, and at most
// two steps. The parabola is fitted to the metric's root, which it follows further down a lobe.
double top_of_lobe(double before, double middle, double after);

// Returns the top of the quartic through the points within quartic_reach steps of `middle`, between
// `low` and `high` steps from there.
constexpr int quartic_reach = 2;
Top top_of_quartic(const float* middle, double low, double high);

// Returns the exact top of a rectangular pulse's metric within one sample interval, from its values
// at the interval's start, middle and end. The position runs from 0 to 1.
Top top_between_samples(const float* metrics, int upsampling);

}  // namespace syncbound::detail
