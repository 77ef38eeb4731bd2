#include "apps/output/segy_file.hpp"

#include <segyio/segy.h>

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

std::string text_header() {
  const std::array<const char*, 4> lines{"SYNTHETIC ACOUSTIC SHOT GATHERS FROM FPM-SOLVE",
                                         "SHOT IN BYTES 9-12, RECEIVER IN 13-16, BOTH COUNTED FROM 1",
                                         "METRES FROM THE TOP LEFT CORNER OF THE MODEL, SCALED BY BYTES 69-72",
                                         "SOURCE X 73-76, DEPTH 49-52. RECEIVER X 81-84, ELEVATION 41-44"};
  std::string text;
  for (std::size_t n = 1; n <= 40; ++n) {
    const char* line = n <= lines.size() ? lines[n - 1] : n == 39 ? "SEG Y REV1" : n == 40 ? "END TEXTUAL HEADER" : "";
    text += concat("C", std::setw(2), n, " ", std::left, std::setw(76), line);
  }
  return text;
}

// Positions are stored as whole multiples of a power of ten.
double units_per_metre(const Survey& survey) {
  double largest = 1;
  for (const std::vector<Point>& points : {survey.source_places(), survey.receivers})
    for (const Point p : points) largest = std::max({largest, p.x, p.z});
  return std::clamp(std::pow(10, std::floor(std::log10(2e9 / largest))), 1.0, 1000.0);
}

}  // namespace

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
  const double microseconds = 1e6 * recording.interval(), scale = units_per_metre(survey);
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
  require(segy_write_textheader(file.get(), 0, text_header().c_str()));
  require(segy_write_binheader(file.get(), binary.data()));
  constexpr long first_trace = SEGY_TEXT_HEADER_SIZE + SEGY_BINARY_HEADER_SIZE;
  for (std::size_t n = 0; n < survey.shots() * receivers; ++n) {
    const std::size_t shot = n / receivers;
    const Point source = survey.sources[shot].place, receiver = survey.receivers[n % receivers];
    std::array<char, SEGY_TRACE_HEADER_SIZE> header{};
    fill(segy_set_field, header.data(),
         {{SEGY_TR_SEQ_LINE, n + 1},
          {SEGY_TR_SEQ_FILE, n + 1},
          {SEGY_TR_FIELD_RECORD, shot + 1},
          {SEGY_TR_NUMBER_ORIG_FIELD, n % receivers + 1},
          {SEGY_TR_TRACE_ID, 1},
          {SEGY_TR_OFFSET, receiver.x - source.x},
          {SEGY_TR_RECV_GROUP_ELEV, -scale * receiver.z},
          {SEGY_TR_SOURCE_DEPTH, scale * source.z},
          {SEGY_TR_ELEV_SCALAR, -scale},
          {SEGY_TR_SOURCE_GROUP_SCALAR, -scale},
          {SEGY_TR_SOURCE_X, scale * source.x},
          {SEGY_TR_GROUP_X, scale * receiver.x},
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
