#pragma once

namespace gr::rateless::lte {

/// Roughly the 70th percentile of the finite, non-zero magnitudes; 0 when there seem to be none.
///
/// A codeword needs a third of its bits to decode, so this is the size of an LLR that matters,
/// however faint the faded ones are and however strong a minority of known bits is.
float typical_magnitude(const float* llr, int count);

} // namespace gr::rateless::lte
