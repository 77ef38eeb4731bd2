#include <algorithm>

#include "apps/model/error.hpp"
#include "apps/model/formats/formats.hpp"
#include "apps/model/formats/text_lines.hpp"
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
  for (const std::string_view signature : {"BZh91AY", "\xfd\x37zXZ", "\x28\xb5\x2f\xfd", "7z\xbc\xaf\x27\x1c"})
    if (holds(head, 0, signature)) throw Error(path, " is compressed, and not by gzip. Unpack it.");
  if (holds(head, 257, "ustar")) throw Error(path, " is a tar archive. Unpack it.");
  if (holds(head, 0, "CDF\1") || holds(head, 0, "CDF\2"))
    throw Error(path, " is classic NetCDF. Convert it to NetCDF-4 with nccopy -k nc4.");
}

FileArray read_whole(const InputFile& file, const ArrayHints& hints) {
  const std::string extension = file.extension();
  if (extension == ".sgy" || extension == ".segy") return read_segy(file);
  if (extension == ".su") return read_seismic_unix(file);
  // These two have no signature, so a size that fits the shape outweighs a likeness to them.
  const std::size_t sample_bytes = hints.raw_type.value_or(SampleType{}).bytes;
  if (hints.shape && file.bytes().size() == (*hints.shape)[0] * (*hints.shape)[1] * sample_bytes)
    return read_raw(file, hints);
  if (looks_like_segy(file.bytes())) return read_segy(file);
  return looks_like_seismic_unix(file.bytes()) ? read_seismic_unix(file) : read_raw(file, hints);
}

}  // namespace

FileArray read_array(const std::string& location, const ArrayHints& hints) {
  const auto [path, part] = split_location(location);
  const InputFile file(path);
  const std::string_view head = file.bytes().substr(0, 1 << 16);
  if (looks_like_hdf5(head)) return read_hdf5(file, part);
  if (holds(head, 0, "MATLAB 5.0")) return read_matlab(file, part);
  if (holds(head, 0, "\x93NUMPY")) return read_npy(path, file.bytes(), part);
  if (holds(head, 0, "PK\3\4")) return read_npz(file, part);
  refuse_known_containers(path, head);
  const bool is_rsf = file.extension() == ".rsf" || looks_like_rsf(head);
  if (!is_rsf && looks_like_text(head)) return read_text_array(file, part, hints);
  if (!part.empty()) throw Error(path, " holds one array, so it has no part ", part, ".");
  return is_rsf ? read_rsf(file) : read_whole(file, hints);
}

std::string choose_matrix(const std::string& path, const std::string& named, const std::vector<std::string>& matrices) {
  if (matrices.empty()) throw Error(path, " holds no two-dimensional array of real numbers.");
  if (named.empty() && matrices.size() == 1) return matrices.front();
  for (const std::string& matrix : matrices)
    if (trim(matrix, "/") == trim(named, "/")) return matrix;
  throw Error(path, named.empty() ? " holds several candidate datasets: " : " has no 2D dataset " + named + ". It has ",
              join(matrices, ", "), ". Name one, as in ", path, ":", matrices.front());
}

}  // namespace fpm::wave
