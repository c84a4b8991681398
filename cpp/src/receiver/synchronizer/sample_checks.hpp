// The checks of the samples that a user passes to the synchronizer. Checking each sample on its own
// would slow the search, so these functions look at sums and metrics first.
#pragma once

#include <syncbound/synchronize.hpp>

namespace syncbound::detail {

// Returns whether a search reads every sample, so that a bad sample always shows in its metric.
// Otherwise the caller needs `check_samples_are_finite`.
bool reads_every_sample(int pilots, const Receiver& receiver);

// Refuses a sample that is not finite, several times as fast as check_entries does.
void check_samples_are_finite(View<const Complex> samples);

// Refuses the samples if they have put a search's metric out of range. The search has read the part
// `searched` of `samples`. A message names a bad sample by its index in `samples`.
void check_metric(double metric, View<const Complex> searched, View<const Complex> samples);

}  // namespace syncbound::detail
