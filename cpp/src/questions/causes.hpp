// Why a link fails, found by taking its impairments away and measuring which removal helps.
#pragma once

#include "questions/question.hpp"

namespace syncbound::detail {

// What keeps the bound of `failing`, measured at `snr_db`, above `level`, and what to try. It reads
// on from "because".
std::string cause_of_failure(Question& question, const Estimate& failing, double snr_db,
                             double level);

// The same for a bound that has stopped falling with the SNR.
std::string cause_of_floor(Question& question, const Estimate& floor, double snr_db, double level);

// Adds a reason to the warning if the payload overloads the link, or the value is nearly 1.
// `converged` stays.
void explain_failure(Question& question, Estimate& estimate, double snr_db);

}  // namespace syncbound::detail
