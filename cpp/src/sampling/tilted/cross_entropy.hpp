// Fits a Design to the failures of a trial run, by the cross-entropy method (Rubinstein and Kroese,
// 2004) for a mixture (Cappe and others, 2008). Every component and every tilt keeps a share of the
// draws. So a failure mode that one trial run missed can still appear in the next, or in the
// measurement.
#pragma once

#include "sampling/tilted/tilted_trial.hpp"

namespace syncbound::detail {

Design initial_design(const TiltedPoint& point, double s, const ComponentSet& left_out);

// Sets the parts of a design that are not fitted, but follow from its other parts and the point.
void complete_design(const TiltedPoint& point, Design& design, Workers& workers);

void update_design(const TiltedPoint& point, const TiltedTrial& trial, Design& design,
                   Workers& workers);

}  // namespace syncbound::detail
