// The files that fpm-solve writes. None of them appears until every solve has succeeded.
#pragma once

#include <optional>
#include <string>

#include "apps/output/output_file.hpp"
#include "apps/output/staged_file.hpp"

namespace fpm::cli {

struct OutputRequest {
  std::optional<std::string> hdf5, picture, segy;
  bool with_fields = true;

  std::optional<std::string> xdmf() const;
};

OutputRequest outputs_from_options(const std::optional<wave::Recording>& recording);

// Every member is collective.
class Outputs {
 public:
  // Refuses an output that would replace an input or another output, so all inputs must have been read.
  Outputs(const OutputRequest& request, const wave::Helmholtz& problem, const wave::Survey& survey,
          const std::optional<wave::Recording>& recording);

  void record(std::size_t frequency, std::size_t shot, Vec field, double true_residual);
  // In place of a frequency's fields: their samples, as [shot][receiver], and the error that was measured for them.
  void record_samples(std::size_t frequency, const std::vector<wave::Complex>& samples, double error);
  bool draws_field() const { return picture_ && !recording_; }
  void publish();

 private:
  void keep_samples(std::size_t frequency, std::size_t shot, const wave::Complex* samples);
  void write_traces(const wave::Recording& recording);

  const wave::Helmholtz& problem_;
  const wave::Survey& survey_;
  const std::optional<wave::Recording>& recording_;
  bool with_fields_ = false;
  std::vector<wave::Complex> data_;  // [frequency][shot][receiver]; empty if no output needs it
  std::vector<double> residuals_;    // [frequency][shot]
  std::vector<double> errors_;       // [frequency]; empty if the data come from fields
  std::optional<wave::StagedFile> hdf5_, xdmf_, segy_, picture_;
  std::optional<wave::OutputFile> results_;
};

}  // namespace fpm::cli
