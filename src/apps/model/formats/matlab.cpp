// MATLAB's files before v7.3, through libmatio. A matrix's rows are depths, and it is stored by columns.
#include <matio.h>

#include "apps/model/error.hpp"
#include "apps/model/formats/formats.hpp"

namespace fpm::wave {
namespace {

using Variable = std::unique_ptr<matvar_t, decltype(&Mat_VarFree)>;

// libmatio reports damage only to its log, and may return a variable all the same.
bool logged_failure = false;

void note_failure(int level, char*) { logged_failure = logged_failure || level <= MATIO_LOG_LEVEL_WARNING; }

bool is_matrix(const matvar_t& variable) {
  return variable.name != nullptr && variable.class_type >= MAT_C_DOUBLE && variable.class_type <= MAT_C_UINT64 &&
         variable.isComplex == 0 && variable.isLogical == 0 && variable.rank == 2 && variable.dims[0] > 1 &&
         variable.dims[1] > 1;
}

// After a header of 128 bytes, each variable starts with its type and its length.
bool has_whole_variables(std::string_view bytes) {
  std::size_t end = 128;
  const bool big_endian = bytes.size() >= end && bytes[126] == 'M';
  while (end + 8 <= bytes.size()) end += 8 + decode_unsigned(bytes.substr(end + 4, 4), big_endian);
  return end <= bytes.size();
}

}  // namespace

FileArray read_matlab(const InputFile& file, const std::string& variable) {
  const std::string& path = file.path();
  if (file.compressed()) throw Error(path, " is a MATLAB file inside gzip. Unpack it with gunzip.");
  const auto damaged = [&] { return Error(path, " is a truncated or damaged MATLAB file."); };
  if (!has_whole_variables(file.bytes())) throw damaged();
  logged_failure = false;
  Mat_LogInitFunc("fpm", note_failure);
  const std::unique_ptr<mat_t, decltype(&Mat_Close)> archive(Mat_Open(path.c_str(), MAT_ACC_RDONLY), Mat_Close);
  if (!archive) throw damaged();
  std::vector<std::string> matrices;
  while (const Variable info{Mat_VarReadNextInfo(archive.get()), Mat_VarFree})
    if (is_matrix(*info)) matrices.emplace_back(info->name);
  if (logged_failure && matrices.empty()) throw damaged();

  const std::string name = choose_matrix(path, variable, matrices);
  logged_failure = false;
  const Variable matrix(Mat_VarRead(archive.get(), name.c_str()), Mat_VarFree);
  if (!matrix || logged_failure || matrix->data == nullptr) throw damaged();
  const bool is_unsigned = matrix->class_type % 2 == MAT_C_UINT8 % 2;  // signed and unsigned classes alternate
  const char kind = matrix->class_type <= MAT_C_SINGLE ? 'f' : is_unsigned ? 'u' : 'i';
  const SampleType type{kind, Mat_SizeOfClass(matrix->class_type), host_is_big_endian};
  const std::string_view samples(static_cast<const char*>(matrix->data), matrix->nbytes);
  require_promised_size(path, samples, type,
                        {static_cast<double>(matrix->dims[1]), static_cast<double>(matrix->dims[0])});
  return {"MATLAB", {matrix->dims[1], matrix->dims[0], decode_samples(samples, type)}};
}

}  // namespace fpm::wave
