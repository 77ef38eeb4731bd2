// SEG-Y: one trace for each x. Only the binary header is believed, since trace headers often miscount the samples.
// Depth models put their spacing in fields meant for time, in no agreed unit, so it is not read.
// Seismic Unix has the same traces without the file's headers, as floats in the writer's byte order.
#include <segyio/segy.h>

#include <algorithm>
#include <map>

#include "apps/model/error.hpp"
#include "apps/model/formats/axes.hpp"

namespace fpm::wave {
namespace {

constexpr std::size_t headers_size = SEGY_TEXT_HEADER_SIZE + SEGY_BINARY_HEADER_SIZE;

struct Traces {
  std::string_view bytes;
  SampleType type;
  std::size_t samples;

  std::size_t stride() const { return SEGY_TRACE_HEADER_SIZE + samples * type.bytes; }
  bool whole() const { return samples > 0 && !bytes.empty() && bytes.size() % stride() == 0; }
  std::size_t count() const { return bytes.size() / stride(); }

  std::string without_headers() const {
    std::string joined;
    for (std::size_t n = 0; n < count(); ++n)
      joined += bytes.substr(n * stride() + SEGY_TRACE_HEADER_SIZE, samples * type.bytes);
    return joined;
  }
};

// The file does not mark its byte order, but the format's code is small in the right one.
bool is_big_endian(std::string_view file) { return file[SEGY_BIN_FORMAT - 1] == 0; }

std::size_t field(std::string_view file, int position) {
  return decode_unsigned(file.substr(position - 1, 2), is_big_endian(file));
}

std::optional<SampleType> sample_type(std::string_view file) {
  const std::map<std::size_t, SampleType> types{{1, {'f', 4}},  {2, {'i', 4}},  {3, {'i', 2}}, {5, {'f', 4}},
                                                {6, {'f', 8}},  {8, {'i', 1}},  {9, {'i', 8}}, {10, {'u', 4}},
                                                {11, {'u', 2}}, {12, {'u', 8}}, {16, {'u', 1}}};
  const auto found = types.find(field(file, SEGY_BIN_FORMAT));
  if (found == types.end()) return std::nullopt;
  return SampleType{found->second.kind, found->second.bytes, is_big_endian(file)};
}

// Text has zero bytes only as padding at its end, and a trace has them in its header.
bool is_text_block(std::string_view block) {
  const std::size_t zero = block.find('\0');
  return block.size() == SEGY_TEXT_HEADER_SIZE && block.find_first_not_of('\0', zero) == std::string_view::npos;
}

// The count of extended headers may be -1 for "see the text", and before revision 1 it may be anything.
Traces segy_traces_in(std::string_view file, SampleType type) {
  const auto after = [&](std::size_t extended) {
    return file.substr(std::min(headers_size + extended * SEGY_TEXT_HEADER_SIZE, file.size()));
  };
  std::size_t texts = 0;
  while (is_text_block(after(texts).substr(0, SEGY_TEXT_HEADER_SIZE))) ++texts;
  const std::size_t stated = field(file, SEGY_BIN_EXT_HEADERS), samples = field(file, SEGY_BIN_SAMPLES);
  const bool believed = field(file, SEGY_BIN_SEGY_REVISION) != 0 && stated != 0xffff;
  const Traces by_content{after(texts), type, samples}, as_stated{after(stated), type, samples};
  return (believed && stated > 0) || (stated <= texts && !by_content.whole()) ? as_stated : by_content;
}

std::optional<Traces> seismic_unix_traces_in(std::string_view file, bool big_endian) {
  if (file.size() < SEGY_TRACE_HEADER_SIZE) return std::nullopt;
  const auto samples_at = [&](std::size_t trace) {
    return decode_unsigned(file.substr(trace + SEGY_TR_SAMPLE_COUNT - 1, 2), big_endian);
  };
  const Traces traces{file, {'f', 4, big_endian}, samples_at(0)};
  if (!traces.whole()) return std::nullopt;
  for (std::size_t n = 0; n < traces.count(); ++n)
    if (samples_at(n * traces.stride()) != traces.samples) return std::nullopt;
  return traces;
}

}  // namespace

bool looks_like_segy(std::string_view bytes) {
  if (bytes.size() < headers_size) return false;
  const std::optional<SampleType> type = sample_type(bytes);
  const bool has_cards = bytes[0] == bytes[80] && (bytes[0] == 'C' || bytes[0] == '\xc3');  // ASCII or EBCDIC
  const std::size_t format = field(bytes, SEGY_BIN_FORMAT);
  return (type && segy_traces_in(bytes, *type).whole()) || (has_cards && format >= 1 && format <= 16);
}

FileArray read_segy(const InputFile& file) {
  const std::string& path = file.path();
  if (file.bytes().size() <= headers_size) throw Error(path, " is truncated: it ends before its first SEG-Y trace.");
  const std::size_t format = field(file.bytes(), SEGY_BIN_FORMAT);
  std::optional<SampleType> type = sample_type(file.bytes());
  if (!type)
    throw Error(path, " has SEG-Y sample format ", format, ". Formats 1 to 3, 5, 6, 8 to 12 and 16 can be read.");
  const Traces traces = segy_traces_in(file.bytes(), *type);
  if (traces.samples == 0) throw Error(path, " gives no number of samples in its SEG-Y binary header.");
  if (!traces.whole())
    throw Error(path, " is truncated, or its header is wrong: it does not hold whole traces of ", traces.samples,
                " samples.");
  std::string samples = traces.without_headers();
  if (format == SEGY_IBM_FLOAT_4_BYTE) {
    for (std::size_t n = 0; !type->big_endian && n < samples.size(); n += 4) std::reverse(&samples[n], &samples[n + 4]);
    segy_to_native(SEGY_IBM_FLOAT_4_BYTE, static_cast<long long>(samples.size() / 4), samples.data());
    type->big_endian = host_is_big_endian;
  }
  return {"SEG-Y", {traces.count(), traces.samples, decode_samples(samples, *type)}};
}

bool looks_like_seismic_unix(std::string_view bytes) {
  // A raw file of one repeated value would pass, but it has no zeros where a header has many.
  const std::string_view header = bytes.substr(0, SEGY_TRACE_HEADER_SIZE);
  return header.find(std::string(8, '\0')) != std::string_view::npos &&
         (seismic_unix_traces_in(bytes, false) || seismic_unix_traces_in(bytes, true));
}

FileArray read_seismic_unix(const InputFile& file) {
  std::optional<Traces> traces = seismic_unix_traces_in(file.bytes(), false);
  const std::optional<Traces> big = seismic_unix_traces_in(file.bytes(), true);
  // A count such as 257 reads the same both ways. The right order then gives values of ordinary size.
  const auto is_ordinary = [](const Traces& candidate) {
    const std::vector<float> values =
        decode_samples(candidate.bytes.substr(SEGY_TRACE_HEADER_SIZE, 4 * candidate.samples), candidate.type);
    return std::all_of(values.begin(), values.end(), [](float value) { return value > 1e-9 && value < 1e6; });
  };
  if (!traces || (big && is_ordinary(*big))) traces = big;
  if (!traces)
    throw Error(file.path(), " is truncated, or is not Seismic Unix: it does not hold traces of one length.");
  FileArray array{"Seismic Unix",
                  {traces->count(), traces->samples, decode_samples(traces->without_headers(), traces->type)}};
  // d1, f1, d2 and f2 have no unit, and the steps are 1 by default.
  const std::vector<float> header = decode_samples(file.bytes().substr(180, 16), traces->type);
  if (header[0] > 1 && header[2] > 1) place_axes(array, {{}, header[3], header[2]}, {{}, header[1], header[0]});
  return array;
}

}  // namespace fpm::wave
