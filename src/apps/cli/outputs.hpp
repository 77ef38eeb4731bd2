// The files that fpm-solve writes. None of them appears until every solve has succeeded.
#pragma once

#include <optional>
#include <string>

#include "apps/output/output_file.hpp"
#include "apps/output/staged_file.hpp"

namespace fpm::cli {

struct OutputRequest {
  std::optional<std::string> hdf5, picture;
  bool with_fields = true;

  std::optional<std::string> xdmf() const;
};

// Refuses an output that would replace an input or another output.
OutputRequest outputs_from_options();

// Every member is collective.
class Outputs {
 public:
  Outputs(const OutputRequest& request, const wave::Helmholtz& problem, const wave::Survey& survey);

  void record(std::size_t frequency, std::size_t source, Vec field, double true_residual);
  void publish();

 private:
  const wave::Helmholtz& problem_;
  const wave::Survey& survey_;
  std::optional<wave::StagedFile> hdf5_, xdmf_, picture_;
  std::optional<wave::OutputFile> results_;
};

}  // namespace fpm::cli
