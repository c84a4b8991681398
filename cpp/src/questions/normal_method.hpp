// Method::normal replaces the RCUs bound with a normal approximation, which can be far too low in
// the tail. This file catches such results.
#pragma once

#include "questions/question.hpp"

namespace syncbound::detail {

// If the question uses that method and the estimate cannot be right, this clears `converged` and
// sets the warning.
void check_normal_method(Question& question, Estimate& estimate, double snr_db);

}  // namespace syncbound::detail
