#pragma once

#include <string>
#include <vector>

#include "apps/model/survey.hpp"
#include "apps/wave/gather.hpp"

namespace fpm::wave {

// How far the trace headers move a position, in metres.
double rounding_in_segy(const Survey& survey);

// The sample interval nearest to the recording's that SEG-Y can hold, for a record of this length.
double interval_for_segy(const Recording& recording, double length);

// Refuses times that SEG-Y's two-byte fields cannot hold.
void require_fit_for_segy(const Recording& recording);

// Revision 1, with IEEE floats. `traces` is [shot][receiver][sample].
void write_segy(const std::string& path, const Survey& survey, const Recording& recording,
                const std::vector<float>& traces);

}  // namespace fpm::wave
