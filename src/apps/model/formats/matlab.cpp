// MATLAB's files before v7.3, through libmatio.
#include <matio.h>

#include <algorithm>

#include "apps/model/error.hpp"
#include "apps/model/formats/formats.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

using File = std::shared_ptr<mat_t>;
using Variable = std::unique_ptr<matvar_t, decltype(&Mat_VarFree)>;

// libmatio reports damage only to its log, and may return a variable all the same.
bool logged_failure = false;

void note_failure(int level, char*) { logged_failure = logged_failure || level <= MATIO_LOG_LEVEL_WARNING; }

Error damaged(const std::string& path) { return Error(path, " is a truncated or damaged MATLAB file."); }

// After a header of 128 bytes, each variable starts with its type and its length.
bool has_whole_variables(std::string_view bytes) {
  std::size_t end = 128;
  const bool big_endian = bytes.size() >= end && bytes[126] == 'M';
  while (end + 8 <= bytes.size()) end += 8 + decode_unsigned(bytes.substr(end + 4, 4), big_endian);
  return end <= bytes.size();
}

// A variable, or a field of a struct in it. Its samples are read only when they are wanted.
struct Place {
  File file;
  std::string path;
  std::vector<std::string> names;

  template <class Use>
  auto with_samples(const Use& use) const {
    logged_failure = false;
    const Variable whole(Mat_VarRead(file.get(), names[0].c_str()), Mat_VarFree);
    matvar_t* part = whole.get();
    for (std::size_t n = 1; n < names.size() && part != nullptr; ++n)
      part = Mat_VarGetStructFieldByName(part, names[n].c_str(), 0);
    if (part == nullptr || logged_failure || part->data == nullptr) throw damaged(path);
    return use(*part, std::string_view(static_cast<const char*>(part->data), part->nbytes));
  }
};

ReadBox numbers_at(const Place& place, const Sizes& shape) {
  return [place, shape](const Box& box) {
    return place.with_samples([&](const matvar_t& array, std::string_view samples) {
      const bool is_unsigned = array.class_type % 2 == MAT_C_UINT8 % 2;  // signed and unsigned classes alternate
      const char kind = array.class_type <= MAT_C_SINGLE ? 'f' : is_unsigned ? 'u' : 'i';
      const SampleType type{kind, Mat_SizeOfClass(array.class_type), host_is_big_endian};
      require_promised_size(place.path, samples, type, {shape.begin(), shape.end()});
      return read_box(samples, type, dense_steps(shape, true, type.bytes), box);
    });
  };
}

void list(matvar_t& variable, const Place& place, std::vector<Entry>& entries) {
  if (variable.dims == nullptr) return;
  Entry entry{join(place.names, "."), "/" + join(place.names, "/"),
              Sizes(variable.dims, variable.dims + variable.rank)};
  if (std::count(entry.shape.begin(), entry.shape.end(), 0) > 0) return;
  if (variable.class_type == MAT_C_STRUCT && entry.shape == Sizes{1, 1}) {
    for (unsigned n = 0; n < Mat_VarGetNumberOfFields(&variable); ++n) {
      matvar_t* field = Mat_VarGetStructFieldByIndex(&variable, n, 0);
      Place inner = place;
      inner.names.emplace_back(Mat_VarGetStructFieldnames(&variable)[n]);
      if (field != nullptr) list(*field, inner, entries);
    }
  } else if (variable.class_type == MAT_C_STRUCT || variable.class_type == MAT_C_CELL) {
    entry.unread_kind = variable.class_type == MAT_C_CELL ? "a cell array" : "an array of structs";
  } else if (variable.isComplex != 0 || variable.isLogical != 0) {
    entry.unread_kind = variable.isComplex != 0 ? "complex" : "logical";
  } else if (variable.class_type >= MAT_C_DOUBLE && variable.class_type <= MAT_C_UINT64) {
    entry.first_axis_fastest = true;
    entry.read = numbers_at(place, entry.shape);
  } else if (variable.class_type == MAT_C_CHAR && names_unit(entry)) {
    entry.text = place.with_samples([](const matvar_t&, std::string_view letters) { return narrow_text(letters); });
  }
  if (entry.read || !entry.text.empty() || !entry.unread_kind.empty()) entries.push_back(std::move(entry));
}

}  // namespace

Archive read_matlab(const InputFile& file) {
  const std::string& path = file.path();
  if (file.compressed()) throw Error(path, " is a MATLAB file inside gzip. Unpack it with gunzip.");
  if (!has_whole_variables(file.bytes())) throw damaged(path);
  logged_failure = false;
  Mat_LogInitFunc("fpm", note_failure);
  mat_t* opened = Mat_Open(path.c_str(), MAT_ACC_RDONLY);
  if (opened == nullptr) throw damaged(path);
  const File shared(opened, Mat_Close);
  std::vector<Variable> variables;
  while (Variable info{Mat_VarReadNextInfo(opened), Mat_VarFree}) variables.push_back(std::move(info));
  const bool is_damaged = logged_failure;
  Archive archive{path, "MATLAB"};
  for (const Variable& variable : variables)
    if (variable->name != nullptr) list(*variable, {shared, path, {variable->name}}, archive.entries);
  if (is_damaged && archive.entries.empty()) throw damaged(path);
  return archive;
}

}  // namespace fpm::wave
