#include "apps/cli/survey_options.hpp"

#include <algorithm>

#include "apps/cli/options.hpp"
#include "apps/cli/program.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::cli {

using wave::Error;

std::optional<wave::Recording> recording_from_options() {
  const std::optional<double> length = number_option("-record_length"), interval = number_option("-sample_interval");
  const std::optional<std::string> wavelet = text_option("-wavelet");
  if (!length && (wavelet || interval || text_option("-gather")))
    throw Error("-wavelet, -sample_interval and -gather need -record_length SECONDS.");
  if (!length) return std::nullopt;
  if (!wavelet) throw Error("-record_length needs -wavelet: a Ricker wavelet's peak frequency in Hz, or a file.");
  return wave::Recording(
      wave::parse_number(*wavelet) ? wave::ricker(*number_option("-wavelet")) : wave::read_wavelet(*wavelet, interval),
      *length, interval, number_option("-frequency"));
}

wave::Survey survey_from_options(const Problem& problem, const std::optional<wave::Recording>& recording) {
  const wave::Point extent = problem.model.extent();
  const double depth = extent.z / 20;
  wave::Survey survey{problem.frequencies, recording ? recording->damping() : 0, {}, {}, flag_option("-simultaneous")};
  survey.sources.push_back({{extent.x / 3, depth}});
  for (int n = 0; n <= 100; ++n) survey.receivers.push_back({extent.x * n / 100, depth});
  if (const auto text = text_option("-sources")) survey.sources = wave::read_sources(*text, warn);
  if (const auto text = text_option("-receivers")) survey.receivers = wave::read_receivers(*text, warn);
  const std::vector<wave::Point> places = survey.source_places();
  wave::require_inside(problem.model, places, "source");
  wave::require_inside(problem.model, survey.receivers, "receiver");
  const auto is_complex = [](const wave::Source& source) {
    return std::abs(source.amplitude.imag()) > 1e-6 * std::abs(source.amplitude);
  };
  if (recording && std::any_of(survey.sources.begin(), survey.sources.end(), is_complex))
    throw Error("traces in time need real source amplitudes. Put the phase into the -wavelet.");
  if (!problem.grid.free_surface()) return survey;
  const auto on_surface = [](wave::Point p) { return p.z < 1e-12; };
  if (std::any_of(places.begin(), places.end(), on_surface))
    throw Error("a source on the free surface, at z = 0, makes no wave. Put it deeper.");
  if (std::any_of(survey.receivers.begin(), survey.receivers.end(), on_surface))
    warn("a receiver on the free surface, at z = 0, records nothing.");
  return survey;
}

}  // namespace fpm::cli
