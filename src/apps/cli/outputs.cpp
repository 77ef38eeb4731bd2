#include "apps/cli/outputs.hpp"

#include <cmath>
#include <filesystem>
#include <map>

#include "apps/cli/options.hpp"
#include "apps/cli/program.hpp"
#include "apps/model/formats/input_file.hpp"
#include "apps/model/numbers.hpp"
#include "apps/output/picture.hpp"
#include "apps/output/segy_file.hpp"
#include "apps/output/xdmf.hpp"
#include "apps/wave/near_field.hpp"

namespace fpm::cli {
namespace {

namespace fs = std::filesystem;

// An unknown ending is the user's business; that of another format is a mistake.
std::optional<std::string> path_option(const char* option, const std::string& format) {
  const std::map<std::string, std::string> endings{{"HDF5", " .h5 .hdf5 "},
                                                   {"SEG-Y", " .sgy .segy "},
                                                   {"PNG", " .png "},
                                                   {"",
                                                    " .su .rsf .npy .npz .mat .csv .txt .json .xlsx .gz .zip .xdmf "
                                                    ".vtk .vtu .jpg .jpeg .gif .tif .tiff .svg .pdf "}};
  std::optional<std::string> path = text_option(option);
  const std::string ending = wave::lower_case(fs::path(path.value_or("")).extension().string());
  for (const auto& [name, list] : endings)
    if (name != format && list.find(" " + ending + " ") != std::string::npos)
      throw wave::Error(option, " writes ", format, ", and ", *path,
                        " names another format. Use -output FILE.h5, -gather FILE.sgy or -picture FILE.png.");
  return path;
}

// Besides the files that we read, PETSc reads those of -options_file.
std::vector<std::string> inputs() {
  std::vector<std::string> paths = wave::files_read();
  int count = 0;
  char** arguments = nullptr;
  check(PetscGetArgs(&count, &arguments));
  for (int n = 1; n + 1 < count; ++n)
    if (wave::lower_case(arguments[n]).rfind("-options_file", 0) == 0) paths.emplace_back(arguments[n + 1]);
  return paths;
}

void refuse_collisions(const OutputRequest& request) {
  std::map<fs::path, const char*> users;
  for (const std::string& path : inputs()) users[fs::weakly_canonical(fs::absolute(path))] = "an input";
  for (const auto& [user, path] :
       {std::pair("-output", request.hdf5), std::pair("-picture", request.picture), std::pair("-gather", request.segy),
        std::pair("the XDMF file of -output", request.xdmf())}) {
    if (!path) continue;
    const auto [earlier, is_new] = users.emplace(fs::weakly_canonical(fs::absolute(*path)), user);
    if (!is_new) throw wave::Error(user, " and ", earlier->second, " are the same file, ", *path, ". Rename one.");
  }
}

}  // namespace

std::optional<std::string> OutputRequest::xdmf() const {
  if (!hdf5 || !with_fields || !wave::xdmf_can_name(fs::path(*hdf5).filename())) return std::nullopt;
  return fs::path(*hdf5).replace_extension(".xdmf");
}

OutputRequest outputs_from_options(const std::optional<wave::Recording>& recording) {
  const bool receivers_only = flag_option("-receivers_only");
  OutputRequest request{path_option("-output", "HDF5"), path_option("-picture", "PNG"), path_option("-gather", "SEG-Y"),
                        !receivers_only && !recording};
  if (receivers_only && !request.hdf5 && !request.segy) throw wave::Error("-receivers_only needs -output FILE.h5.");
  if (request.segy && recording) wave::require_fit_for_segy(*recording);
  return request;
}

Outputs::Outputs(const OutputRequest& request, const wave::Helmholtz& problem, const wave::Survey& survey,
                 const std::optional<wave::Recording>& recording)
    : problem_(problem), survey_(survey), recording_(recording) {
  MPI_Comm comm = problem.comm();
  wave::on_first_rank(comm, [&] { refuse_collisions(request); });
  const double traces = static_cast<double>(survey.shots()) * survey.receivers.size();
  const double trace_bytes = recording ? traces * (240 + 4.0 * recording->samples()) : 0;
  if (request.picture) picture_.emplace(comm, *request.picture);
  // A hundredth of a wavelength is 4 degrees of phase.
  if (const double moved = request.segy ? wave::rounding_in_segy(survey) : 0;
      moved * survey.frequencies.back() > 0.01 * problem.model().min_speed())
    warn(wave::concat("SEG-Y's headers round the positions by up to ", moved,
                      " m. -output FILE.h5 keeps them exactly."));
  if (request.segy) segy_.emplace(comm, *request.segy, trace_bytes);
  if (request.hdf5 || recording) data_.resize(survey.frequencies.size() * survey.shots() * survey.receivers.size());
  residuals_.resize(survey.frequencies.size() * survey.shots());
  if (!request.hdf5) return;
  hdf5_.emplace(comm, *request.hdf5,
                trace_bytes + wave::OutputFile::size_in_bytes(problem.grid(), survey, request.with_fields));
  if (const std::optional<std::string> xdmf = request.xdmf()) {
    const std::string hdf5_name = fs::path(*request.hdf5).filename(), draft = xdmf_.emplace(comm, *xdmf).draft();
    wave::on_first_rank(comm, [&] { wave::write_xdmf(draft, hdf5_name, problem.grid(), survey); });
  } else if (request.with_fields) {
    warn("no XDMF file is written, since it cannot refer to a name that has a colon or is not UTF-8.");
  }
  results_.emplace(hdf5_->draft(), problem, survey);
  with_fields_ = request.with_fields;
}

void Outputs::keep_samples(std::size_t frequency, std::size_t shot, const wave::Complex* samples) {
  const wave::Shot sources = survey_.shot(shot);
  wave::Complex* kept = &data_[(frequency * survey_.shots() + shot) * survey_.receivers.size()];
  for (std::size_t n = 0; n < survey_.receivers.size(); ++n)
    kept[n] = samples[n] + wave::near_field_correction(problem_, sources, survey_.receivers[n]);
}

void Outputs::record(std::size_t frequency, std::size_t shot, Vec field, double true_residual) {
  const std::size_t solve = frequency * survey_.shots() + shot;
  residuals_[solve] = true_residual;
  if (!data_.empty()) keep_samples(frequency, shot, problem_.sample(field, survey_.receivers).data());
  if (results_ && with_fields_) results_->write_field(frequency, shot, field);
  if (draws_field() && solve == 0) wave::draw_field(picture_->draft(), problem_, field, survey_);
}

void Outputs::record_samples(std::size_t frequency, const std::vector<wave::Complex>& samples, double error) {
  errors_.push_back(error);
  for (std::size_t shot = 0; shot < survey_.shots(); ++shot) {
    residuals_[frequency * survey_.shots() + shot] = NAN;
    if (!data_.empty()) keep_samples(frequency, shot, &samples[shot * survey_.receivers.size()]);
  }
}

void Outputs::write_traces(const wave::Recording& recording) {
  std::vector<float> traces;
  wave::on_first_rank(problem_.comm(), [&] {
    traces = recording.traces(data_);
    if (segy_) wave::write_segy(segy_->draft(), survey_, recording, traces);
    if (picture_) wave::draw_gather(picture_->draft(), survey_, recording, traces);
  });
  if (results_) results_->write_traces(recording, traces);
}

void Outputs::publish() {
  if (recording_) write_traces(*recording_);
  if (results_) results_->finish(data_, residuals_, errors_);
  std::vector<std::string> written;
  for (std::optional<wave::StagedFile>* file : {&hdf5_, &xdmf_, &segy_, &picture_}) {
    if (!*file) continue;
    (*file)->publish();
    written.push_back((*file)->path());
  }
  if (hdf5_ && !xdmf_) wave::on_first_rank(problem_.comm(), [&] { wave::remove_stale_xdmf(written.front()); });
  for (const std::string& path : written) print_line("wrote      " + path);
  if (written.empty()) print_line("To keep the result, give -output FILE.h5 or -picture FILE.png.");
}

}  // namespace fpm::cli
