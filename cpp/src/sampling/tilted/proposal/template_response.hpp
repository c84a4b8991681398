// How a block's symbols contribute to its correlation with one template, in the absence of noise.
#pragma once

#include <vector>

#include "sampling/tilted/observation/group_tables.hpp"

namespace syncbound::detail {

// The correlation is `pilots` plus the sum of each data symbol times its weight. It is scaled so
// that the pilots give 1 at the true template.
struct TemplateResponse {
  Complex pilots;
  std::vector<Complex> data_weights;  // for each of GroupTables::interfering_data
};

// Returns the response of the template that is `delay` symbols later than the true template, and
// `shift` cycles per symbol higher. If the true delay is a fraction t of a sample, then sampling
// spreads a rectangular pulse over its neighbours by `blur` = t (1 - t) / upsampling.
TemplateResponse template_response(const GroupTables& tables, double delay, double shift,
                                   double blur);

}  // namespace syncbound::detail
