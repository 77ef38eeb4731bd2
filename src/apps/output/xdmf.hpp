#pragma once

#include <string>

#include "apps/model/survey.hpp"
#include "apps/wave/grid.hpp"

namespace fpm::wave {

// Describes an OutputFile in the same folder to ParaView: one time step for each frequency and source, in turn.
void write_xdmf(const std::string& path, const std::string& hdf5_name, const Grid& grid, const Survey& survey);

}  // namespace fpm::wave
