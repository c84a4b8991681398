// The tilts that make a block's data imitate the pilots, as the kernel sees them. This header holds
// plain data only.
//
// A target is a competing template that overlaps some data symbols. Let u be its values at those
// symbols. The tilt with the complex parameter theta multiplies the density of each symbol x by
// exp(Re(conj(theta u) x)), which pulls the symbol towards theta u.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

constexpr int max_data_tilts = 25;

// A data symbol that a target overlaps.
struct TargetSymbol {
  int symbol;         // its index among the data that reach the window
  Pair<float> value;  // the target's value there, which is usually one of the pilots
};

struct DataTarget {
  float delay;  // in samples after the true delay
  int row;      // of the frequency grid
  int begin;    // Its symbols are those from `begin` up to `end` in DataTilts::symbols.
  int end;
};

struct DataTilts {
  int target_count;  // 0 if the data are never tilted
  const DataTarget* targets;
  const TargetSymbol* symbols;
  const float* target_weights;
  int tilt_count;
  const Pair<float>* thetas;     // [tilt]
  const float* log_normalisers;  // [target][tilt]
  const float* tilt_weights;     // [target][tilt]
};

}  // namespace syncbound::detail
