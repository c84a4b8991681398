// Finds out why a link fails, by removing its impairments and testing which removals help. A change
// helps if trial runs then put the bound below `level`.
#pragma once

#include "questions/question.hpp"

namespace syncbound::detail {

// Says what keeps the bound of `failing`, which was measured at `snr_db`, above `level`, and what
// to try. The text is written to follow the word "because".
std::string cause_of_failure(Question& question, const Estimate& failing, double snr_db,
                             double level);

// Does the same for a bound that is known to be on an error floor.
std::string cause_of_floor(Question& question, const Estimate& floor, double snr_db, double level);

// Adds the cause to the estimate's warning if the payload does not fit the link, or if nearly every
// packet fails. It does not change `converged`.
void explain_failure(Question& question, Estimate& estimate, double snr_db);

}  // namespace syncbound::detail
