#include "apps/output/segy_file.hpp"

#include <segyio/segy.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <cstring>
#include <iomanip>
#include <memory>

namespace fpm::wave {
namespace {

constexpr long largest_short = 32767;

using Fields = std::initializer_list<std::pair<int, double>>;

std::string text_header(const Survey& survey) {
  const bool has_origin = survey.origin.x != 0 || survey.origin.z != 0;
  const std::array<const char*, 4> lines{
      "SYNTHETIC ACOUSTIC SHOT GATHERS FROM FPM-SOLVE", "SHOT IN BYTES 9-12, RECEIVER IN 13-16, BOTH COUNTED FROM 1",
      has_origin ? "METRES IN THE COORDINATES OF THE SURVEY, SCALED BY BYTES 69-72"
                 : "METRES FROM THE TOP LEFT CORNER OF THE MODEL, SCALED BY BYTES 69-72",
      "SOURCE X 73-76, DEPTH 49-52. RECEIVER X 81-84, ELEVATION 41-44"};
  std::string text;
  for (std::size_t n = 1; n <= 40; ++n) {
    const char* line = n <= lines.size() ? lines[n - 1] : n == 39 ? "SEG Y REV1" : n == 40 ? "END TEXTUAL HEADER" : "";
    text += concat("C", std::setw(2), n, " ", std::left, std::setw(76), line);
  }
  return text;
}

std::vector<double> coordinates_in(const Survey& survey, double Point::*axis) {
  std::vector<double> coordinates;
  for (const std::vector<Point>& points : {survey.source_places(), survey.receivers})
    for (const Point p : points) coordinates.push_back((p + survey.origin).*axis);
  return coordinates;
}

double rounding_of(const std::vector<double>& coordinates, double scale) {
  double largest = 0;
  for (const double value : coordinates)
    largest = std::max(largest, std::abs(value - std::round(scale * value) / scale));
  return largest;
}

// Positions are whole millimetres if that is exact, and otherwise as fine as four bytes and the standard allow.
double units_per_metre(const Survey& survey, double Point::*axis) {
  constexpr double usual = 1000, finest = 10000, largest_long = 2e9, exact = 1e-7;
  const std::vector<double> coordinates = coordinates_in(survey, axis);
  double largest = 1;
  for (const double value : coordinates) largest = std::max(largest, std::abs(value));
  if (largest > largest_long) throw Error("SEG-Y cannot hold a position of ", largest, " m. Check -origin.");
  const double fitting = std::pow(10, std::floor(std::log10(largest_long / largest)));
  return std::min(fitting, rounding_of(coordinates, usual) < exact ? usual : finest);
}

}  // namespace

double rounding_in_segy(const Survey& survey) {
  const auto along = [&](double Point::*axis) {
    return rounding_of(coordinates_in(survey, axis), units_per_metre(survey, axis));
  };
  return std::max(along(&Point::x), along(&Point::z));
}

double interval_for_segy(const Recording& recording, double length) {
  constexpr double longest_round = 20000;  // in microseconds, as all here
  const double shortest = std::ceil(1e6 * length / (largest_short - 1));
  const double interval = std::max(std::min(std::round(1e6 * recording.interval()), longest_round), shortest);
  if (interval > largest_short || 1e-6 * interval * recording.band() > 0.5)
    throw Error("SEG-Y holds 32767 samples that are 1 to 32767 whole microseconds apart, which cannot give ", length,
                " s up to ", recording.band(), " Hz. Use -output FILE.h5 in place of -gather.");
  return interval / 1e6;
}

void require_fit_for_segy(const Recording& recording) {
  const double microseconds = 1e6 * recording.interval();
  if (std::abs(microseconds - std::round(microseconds)) > 1e-6 * microseconds || microseconds > largest_short)
    throw Error("SEG-Y needs a -sample_interval of whole microseconds up to 0.032767 s, not ", recording.interval(),
                " s.");
  if (recording.samples() > largest_short)
    throw Error("SEG-Y holds 32767 samples in a trace, not ", recording.samples(), ". Raise -sample_interval.");
}

void write_segy(const std::string& path, const Survey& survey, const Recording& recording,
                const std::vector<float>& traces) {
  const auto require = [](int status) {
    if (status != SEGY_OK) throw Error("cannot write the SEG-Y file: ", std::strerror(errno), ".");
  };
  const auto fill = [&](auto set, char* header, Fields fields) {
    for (const auto& [field, value] : fields) require(set(header, field, static_cast<int32_t>(std::lround(value))));
  };
  std::unique_ptr<segy_file, decltype(&segy_close)> file(segy_open(path.c_str(), "r+b"), segy_close);
  require(file ? segy_set_format(file.get(), SEGY_IEEE_FLOAT_4_BYTE) : SEGY_FOPEN_ERROR);
  const auto samples = static_cast<int>(recording.samples()), trace_bytes = 4 * samples;
  const double microseconds = 1e6 * recording.interval();
  const Point scale{units_per_metre(survey, &Point::x), units_per_metre(survey, &Point::z)};
  const std::size_t receivers = survey.receivers.size();
  std::array<char, SEGY_BINARY_HEADER_SIZE> binary{};
  fill(segy_set_bfield, binary.data(),
       {{SEGY_BIN_TRACES, receivers <= largest_short ? receivers : 0},
        {SEGY_BIN_INTERVAL, microseconds},
        {SEGY_BIN_SAMPLES, samples},
        {SEGY_BIN_FORMAT, SEGY_IEEE_FLOAT_4_BYTE},
        {SEGY_BIN_SORTING_CODE, 1},
        {SEGY_BIN_MEASUREMENT_SYSTEM, 1},
        {SEGY_BIN_SEGY_REVISION, 0x100},
        {SEGY_BIN_TRACE_FLAG, 1}});
  require(segy_write_textheader(file.get(), 0, text_header(survey).c_str()));
  require(segy_write_binheader(file.get(), binary.data()));
  constexpr long first_trace = SEGY_TEXT_HEADER_SIZE + SEGY_BINARY_HEADER_SIZE;
  for (std::size_t n = 0; n < survey.shots() * receivers; ++n) {
    const std::size_t shot = n / receivers;
    const Point source = survey.sources[shot].place + survey.origin,
                receiver = survey.receivers[n % receivers] + survey.origin;
    std::array<char, SEGY_TRACE_HEADER_SIZE> header{};
    fill(segy_set_field, header.data(),
         {{SEGY_TR_SEQ_LINE, n + 1},
          {SEGY_TR_SEQ_FILE, n + 1},
          {SEGY_TR_FIELD_RECORD, shot + 1},
          {SEGY_TR_NUMBER_ORIG_FIELD, n % receivers + 1},
          {SEGY_TR_TRACE_ID, 1},
          {SEGY_TR_OFFSET, receiver.x - source.x},
          {SEGY_TR_RECV_GROUP_ELEV, -scale.z * receiver.z},
          {SEGY_TR_SOURCE_DEPTH, scale.z * source.z},
          {SEGY_TR_ELEV_SCALAR, -scale.z},
          {SEGY_TR_SOURCE_GROUP_SCALAR, -scale.x},
          {SEGY_TR_SOURCE_X, scale.x * source.x},
          {SEGY_TR_GROUP_X, scale.x * receiver.x},
          {SEGY_TR_COORD_UNITS, 1},
          {SEGY_TR_SAMPLE_COUNT, samples},
          {SEGY_TR_SAMPLE_INTER, microseconds}});
    std::vector<float> trace(traces.data() + n * samples, traces.data() + (n + 1) * samples);
    require(segy_from_native(SEGY_IEEE_FLOAT_4_BYTE, samples, trace.data()));
    require(segy_write_traceheader(file.get(), static_cast<int>(n), header.data(), first_trace, trace_bytes));
    require(segy_writetrace(file.get(), static_cast<int>(n), trace.data(), first_trace, trace_bytes));
  }
  require(segy_close(file.release()));
}

}  // namespace fpm::wave
