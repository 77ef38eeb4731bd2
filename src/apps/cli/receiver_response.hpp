// Receiver data without fields: R = C inv(A) B, where B's columns are the shots and C's rows are the receivers.
#pragma once

#include <optional>
#include <vector>

#include "apps/cli/outputs.hpp"
#include "apps/wave/helmholtz.hpp"

namespace fpm::cli {

struct ReceiverResponse {
  std::vector<wave::Complex> data;  // [shot][receiver], on every rank
  double error = 0;                 // as measured, relative to all the data; 0 if they came from whole solves
};

// -receiver_rtol, which is refused with any other solver than fpm, or with an output of fields.
std::optional<double> receiver_tolerance_from_options(KSP ksp, const OutputRequest& request);

// Collective. The KSP has been set up with the problem's matrix.
ReceiverResponse receiver_response(KSP ksp, const wave::Helmholtz& problem, const wave::Survey& survey,
                                   double tolerance);

}  // namespace fpm::cli
