#include <filesystem>

#include "apps/model/error.hpp"
#include "apps/model/formats/binary.hpp"
#include "apps/model/formats/formats.hpp"
#include "apps/model/formats/text_table.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

bool holds(std::string_view head, std::size_t offset, std::string_view signature) {
  return head.size() >= offset && head.substr(offset, signature.size()) == signature;
}

// The signature may follow a user block, as it does in MATLAB's files.
bool looks_like_hdf5(std::string_view head) {
  for (std::size_t offset = 0; offset < head.size(); offset = offset == 0 ? 512 : 2 * offset)
    if (holds(head, offset, "\x89HDF\r\n\x1a\n")) return true;
  return false;
}

void refuse_known_containers(const std::string& path, std::string_view head) {
  if (holds(head, 0, "MATLAB 5.0")) throw Error(path, " is a MATLAB file older than v7.3. Save it with -v7.3.");
  if (holds(head, 0, "PK\3\4"))
    throw Error(path, " is a zip archive, such as .npz or .xlsx. Save the array alone, as .npy or CSV.");
  if (holds(head, 0, "\x1f\x8b\x08")) throw Error(path, " is compressed. Unpack it with gunzip.");
}

}  // namespace

std::pair<std::string, std::string> split_location(const std::string& location) {
  std::error_code ignored;
  const std::size_t colon = location.rfind(':');
  if (colon == std::string::npos || std::filesystem::exists(location, ignored)) return {location, ""};
  return {location.substr(0, colon), location.substr(colon + 1)};
}

FileArray read_array(const std::string& location, const std::optional<Shape>& shape) {
  const auto [path, dataset] = split_location(location);
  const std::size_t size = size_of_file(path);
  const std::string head = read_bytes(path, 1 << 16);
  const std::string extension = lower_case(std::filesystem::path(path).extension().string());

  if (looks_like_hdf5(head)) return read_hdf5(path, dataset);
  if (!dataset.empty()) throw Error(path, " is not an HDF5 file, so it has no dataset ", dataset, ".");
  if (holds(head, 0, "\x93NUMPY")) return read_npy(path);
  refuse_known_containers(path, head);
  if (extension == ".rsf" || looks_like_rsf(head)) return read_rsf(path);
  if (extension == ".sgy" || extension == ".segy") return read_segy(path);
  if (looks_like_text(head)) return read_text_array(path, shape);
  // SEG-Y has no signature, so a size that fits the shape outweighs a likeness to it.
  const bool fits_shape = shape && size == (*shape)[0] * (*shape)[1] * sizeof(float);
  return !fits_shape && looks_like_segy(head, size) ? read_segy(path) : read_raw(path, shape);
}

}  // namespace fpm::wave
