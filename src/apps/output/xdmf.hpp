#pragma once

#include <string>

#include "apps/model/survey.hpp"
#include "apps/wave/grid.hpp"

namespace fpm::wave {

// Describes an OutputFile in the same folder to ParaView: one time step for each frequency and source, in turn.
void write_xdmf(const std::string& path, const std::string& hdf5_name, const Grid& grid, const Survey& survey);

// XML holds only printable UTF-8, and XDMF ends a file's name at a colon.
bool xdmf_can_name(const std::string& hdf5_name);

// Removes the file that write_xdmf made for an earlier HDF5 file of this path, and no other.
void remove_stale_xdmf(const std::string& hdf5_path);

}  // namespace fpm::wave
