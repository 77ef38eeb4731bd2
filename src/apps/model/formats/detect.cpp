#include <utility>

#include "apps/model/error.hpp"
#include "apps/model/formats/formats.hpp"
#include "apps/model/formats/text_lines.hpp"

namespace fpm::wave {
namespace {

constexpr std::size_t head_bytes = 1 << 16;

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

Archive read_whole(const InputFile& file, const ArrayHints& hints) {
  const std::string extension = file.extension();
  if (extension == ".sgy" || extension == ".segy") return read_segy(file, hints);
  if (extension == ".su") return read_seismic_unix(file, hints);
  // These two have no signature, so a size that fits the shape outweighs a likeness to them.
  const std::size_t sample_bytes = hints.raw_type.value_or(SampleType{}).bytes;
  if (hints.shape && file.bytes().size() == (*hints.shape)[0] * (*hints.shape)[1] * sample_bytes)
    return read_raw(file, hints);
  if (looks_like_segy(file.bytes())) return read_segy(file, hints);
  return looks_like_seismic_unix(file.bytes()) ? read_seismic_unix(file, hints) : read_raw(file, hints);
}

}  // namespace

std::optional<Archive> open_container(const InputFile& file, const std::string& part) {
  const std::string_view head = file.bytes().substr(0, head_bytes);
  if (looks_like_hdf5(head)) return read_hdf5(file, part);
  if (holds(head, 0, "MATLAB 5.0")) return read_matlab(file);
  if (holds(head, 0, "\x93NUMPY")) return read_npy(file);
  if (holds(head, 0, "PK\3\4")) return read_npz(file);
  refuse_known_containers(file.path(), head);
  return std::nullopt;
}

Archive open_archive(const InputFile& file, std::string& part, const ArrayHints& hints) {
  if (std::optional<Archive> container = open_container(file, part)) return std::move(*container);
  const std::string_view head = file.bytes().substr(0, head_bytes);
  if (file.extension() == ".rsf" || looks_like_rsf(head)) return read_rsf(file);
  return looks_like_text(head) ? read_text_array(file, std::exchange(part, ""), hints) : read_whole(file, hints);
}

}  // namespace fpm::wave
