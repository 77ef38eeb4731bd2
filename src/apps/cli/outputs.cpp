#include "apps/cli/outputs.hpp"

#include <filesystem>
#include <map>

#include "apps/cli/options.hpp"
#include "apps/cli/program.hpp"
#include "apps/model/formats/formats.hpp"
#include "apps/output/picture.hpp"
#include "apps/output/xdmf.hpp"

namespace fpm::cli {

namespace fs = std::filesystem;

std::optional<std::string> OutputRequest::xdmf() const {
  if (!hdf5 || !with_fields) return std::nullopt;
  return fs::path(*hdf5).replace_extension(".xdmf");
}

OutputRequest outputs_from_options() {
  OutputRequest request{text_option("-output"), text_option("-picture"), !flag_option("-receivers_only")};
  if (!request.with_fields && !request.hdf5) throw wave::Error("-receivers_only needs -output FILE.h5.");
  std::map<fs::path, const char*> users;
  std::error_code no_path;
  for (const char* option : {"-model", "-quality", "-sources", "-receivers"})
    if (const auto location = text_option(option))
      users[fs::canonical(wave::split_location(*location).first, no_path)] = option;
  for (const auto& [user, path] : {std::pair("-output", request.hdf5), std::pair("-picture", request.picture),
                                   std::pair("the XDMF file of -output", request.xdmf())}) {
    if (!path) continue;
    const auto [earlier, is_new] = users.emplace(fs::weakly_canonical(fs::absolute(*path)), user);
    if (!is_new) throw wave::Error(user, " and ", earlier->second, " are the same file, ", *path, ". Rename one.");
  }
  return request;
}

Outputs::Outputs(const OutputRequest& request, const wave::Helmholtz& problem, const wave::Survey& survey)
    : problem_(problem), survey_(survey) {
  MPI_Comm comm = problem.comm();
  if (request.picture) picture_.emplace(comm, *request.picture);
  if (!request.hdf5) return;
  hdf5_.emplace(comm, *request.hdf5, wave::OutputFile::size_in_bytes(problem.grid(), survey, request.with_fields));
  if (request.xdmf()) {
    xdmf_.emplace(comm, *request.xdmf());
    const std::string hdf5_name = fs::path(*request.hdf5).filename();
    wave::on_first_rank(comm, [&] { wave::write_xdmf(xdmf_->draft(), hdf5_name, problem.grid(), survey); });
  }
  results_.emplace(hdf5_->draft(), problem, survey, request.with_fields);
}

void Outputs::record(std::size_t frequency, std::size_t source, Vec field, double true_residual) {
  if (results_) results_->record(frequency, source, field, true_residual);
  if (picture_ && frequency == 0 && source == 0)
    wave::write_picture(picture_->draft(), problem_, field, survey_.sources.front());
}

void Outputs::publish() {
  if (results_) results_->finish();
  for (std::optional<wave::StagedFile>* file : {&hdf5_, &xdmf_, &picture_}) {
    if (!*file) continue;
    (*file)->publish();
    print_line("wrote      " + (*file)->path());
  }
}

}  // namespace fpm::cli
