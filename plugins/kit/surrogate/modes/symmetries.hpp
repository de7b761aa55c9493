// Where a posterior with a common symmetry would have its other modes.
#pragma once

#include <kit/surrogate/modes/ascent.hpp>

namespace ergode::surrogate {

/// The mode with parameters exchanged or mirrored, not evaluated. The likelier symmetries come first.
Batch mirror_images(Chain& chain, const Ascent& incumbent);

/// Tries the mode with parameters exchanged, as when a mixture's components trade labels, and with one,
/// two or many signs changed. Returns the highest few of these images that have a valley halfway to the
/// mode, the highest last. An image need only lie on the other mode's slope, since an ascent finds the rest.
std::vector<Point> symmetric_images(Chain& chain, TrainingSet& training_set, const Ascent& incumbent);

}  // namespace ergode::surrogate
