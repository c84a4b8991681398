// The cross-entropy update (Rubinstein and Kroese, 2004) of a mixture (Cappe and others, 2008):
// fits a Design to a trial's failures. Every component and tilt keeps a share of the draws, so a
// way of failing that one trial missed can still turn up in the next, or in the result.
#pragma once

#include "sampling/tilted/tilted_trial.hpp"

namespace syncbound::detail {

Design first_design(const TiltedPoint& point, double s, const ComponentSet& left_out);

// Sets the parts of a design that follow from its other parts and from the point.
void complete_design(const TiltedPoint& point, Design& design, Workers& workers);

void update_design(const TiltedPoint& point, const TiltedTrial& trial, Design& design,
                   Workers& workers);

}  // namespace syncbound::detail
