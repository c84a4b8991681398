// The search for s, on the packets of a trial run.
#pragma once

#include "average/trial.hpp"

namespace syncbound::detail {

// Walks downhill in log s, at most `steps` of `width`, and ends on a parabola's vertex.
double minimise_near(const std::function<double(double)>& bound, double log_s, double width,
                     int steps);

// The trial's packets were drawn to fail at `design.s`, so they only show what is near it, and
// the step is limited.
double better_s(const Scene& scene, const Design& design, const Trial& trial, Crew& crew);

// A much smaller s if it cures most of their failures, else `design.s`: the bound can have a
// second, lower minimum there, where strong blocks slip.
double much_smaller_s(const Scene& scene, const Design& design, const Trial& trial, Crew& crew);

}  // namespace syncbound::detail
