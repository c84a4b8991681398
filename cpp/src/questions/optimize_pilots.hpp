// The search for the best number of pilots, among the default pilot sequences.
#pragma once

#include "questions/question.hpp"

namespace syncbound::detail {

// A search over the SNR or the payload alternates with the search over pilots at most this often.
constexpr int most_pilot_rounds = 4;

// Returns the link with a plausible pilot count, from which a search over the SNR or the payload
// can start.
Link first_pilots(const Question& question, const Link& link);

// Returns the link with the pilot count whose bound is the lowest, to within about `rtol`.
Link best_pilots(Question& question, const Link& link, double snr_db, double rtol);

}  // namespace syncbound::detail
