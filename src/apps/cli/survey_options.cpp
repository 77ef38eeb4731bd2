#include "apps/cli/survey_options.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>

#include "apps/cli/options.hpp"
#include "apps/cli/program.hpp"
#include "apps/model/numbers.hpp"
#include "apps/output/segy_file.hpp"
#include "apps/wave/interface_error.hpp"

namespace fpm::cli {

using wave::Error;

std::optional<wave::Recording> recording_from_options() {
  const std::optional<double> length = number_option("-record_length"), interval = number_option("-sample_interval");
  const std::optional<std::string> wavelet = text_option("-wavelet");
  if (!length && (wavelet || interval || text_option("-gather")))
    throw Error("-wavelet, -sample_interval and -gather need -record_length SECONDS.");
  if (!length) return std::nullopt;
  if (!wavelet) throw Error("-record_length needs -wavelet: a Ricker wavelet's peak frequency in Hz, or a file.");
  const wave::Wavelet pulse =
      wave::parse_number(*wavelet) ? wave::ricker(*number_option("-wavelet")) : wave::read_wavelet(*wavelet, interval);
  const std::optional<double> highest = number_option("-frequency");
  const wave::Recording recording(pulse, *length, interval, highest);
  if (interval || !text_option("-gather")) return recording;
  return wave::Recording(pulse, *length, wave::interval_for_segy(recording, *length), highest);
}

wave::Survey survey_from_options(const Problem& problem, const std::optional<wave::Recording>& recording) {
  const wave::Model& model = problem.model;
  wave::Survey survey{problem.frequencies, recording ? recording->damping() : 0, {}, {}, flag_option("-simultaneous"),
                      model.origin()};
  for (const std::string& text : repeated_option("-sources")) survey.add_sources(text, model, warn);
  for (const std::string& text : repeated_option("-receivers")) survey.add_receivers(text, model, warn);
  const double width = model.extent().x, depth = model.extent().z / 20;
  if (survey.sources.empty()) survey.sources.push_back({{width / 3, depth}});
  if (survey.receivers.empty())
    for (int n = 0; n <= 100; ++n) survey.receivers.push_back({width * n / 100, depth});
  const std::vector<wave::Point> places = survey.source_places();
  const auto is_complex = [](const wave::Source& source) {
    return std::abs(source.amplitude.imag()) > 1e-6 * std::abs(source.amplitude);
  };
  if (recording && std::any_of(survey.sources.begin(), survey.sources.end(), is_complex))
    throw Error("traces in time need real source amplitudes. Put the phase into the -wavelet.");
  const auto first = std::min_element(survey.sources.begin(), survey.sources.end(),
                                      [](const wave::Source& a, const wave::Source& b) { return a.delay < b.delay; });
  if (recording && first->delay < 0)
    throw Error("traces start at t = 0, so no delay may be negative. Add ", -first->delay, " s to each.");
  if (!problem.grid.free_surface()) return survey;
  const auto on_surface = [](wave::Point p) { return p.z < 1e-12; };
  if (std::any_of(places.begin(), places.end(), on_surface))
    throw Error("a source on the free surface, at the model's top, makes no wave. Put it deeper.");
  if (std::any_of(survey.receivers.begin(), survey.receivers.end(), on_surface))
    warn("a receiver on the free surface, at the model's top, records nothing.");
  return survey;
}

void warn_of_interfaces(const Problem& problem, const wave::Helmholtz& helmholtz, const wave::Survey& survey) {
  constexpr double strong_share = 0.45;  // of a gather's band, where its wavelet is strong
  const double highest = *std::max_element(survey.frequencies.begin(), survey.frequencies.end());
  const wave::Model& model = problem.model;
  const wave::InterfaceError worst = wave::estimate_interface_error(
      model, problem.grid, survey, survey.damping > 0 ? strong_share * highest : highest);
  const auto advice = [&](double refinement) {
    return wave::concat("-ppw ", std::ceil(refinement * problem.points_per_wavelength()));
  };
  const std::optional<wave::Point> thin = helmholtz.unresolved();
  if (worst.error > wave::stated_accuracy) {
    warn(wave::concat("the density jumps ", std::lround(worst.density_ratio), "-fold near ",
                      wave::in_words(worst.place + model.origin()),
                      ", at an interface that this grid does not resolve. The data may be some ",
                      std::lround(std::min(100 * worst.error, 100.0)), "% off. ", advice(worst.refinement),
                      " should bring that within ", 100 * wave::stated_accuracy, "%."));
  } else if (thin) {
    const wave::Point inside{std::clamp(thin->x, 0.0, model.extent().x), std::clamp(thin->z, 0.0, model.extent().z)};
    const double finest =
        std::min(model.extent().x / (model.speeds().nx - 1), model.extent().z / (model.speeds().nz - 1));
    warn(wave::concat("near ", wave::in_words(inside + model.origin()),
                      " there is a light layer thinner than a cell, which this grid does not resolve. Raise -ppw until "
                      "it fills one; ",
                      advice(problem.grid.coarser_spacing() / finest), " has a cell for each of the model's samples."));
  }
}

}  // namespace fpm::cli
