// SEG-Y: one trace for each x. Only the binary header is believed, since trace headers often miscount the samples.
// Depth models put their spacing in fields meant for time, in no agreed unit, so it is not read.
// Seismic Unix has the same traces without the file's headers, as floats in the writer's byte order.
#include <segyio/segy.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "apps/model/error.hpp"
#include "apps/model/formats/formats.hpp"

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

  // A field of four bytes in a trace's header.
  double field(std::size_t trace, int position) const {
    return static_cast<std::int32_t>(
        decode_unsigned(bytes.substr(trace * stride() + position - 1, 4), type.big_endian));
  }
};

// The file does not mark its byte order, but the format's code is small in the right one.
bool is_big_endian(std::string_view file) { return file[SEGY_BIN_FORMAT - 1] == 0; }

std::size_t field(std::string_view file, int position) {
  return decode_unsigned(file.substr(position - 1, 2), is_big_endian(file));
}

std::optional<SampleType> sample_type(std::string_view file) {
  const std::map<std::size_t, SampleType> types{{1, {'m', 4}},  {2, {'i', 4}},  {3, {'i', 2}}, {5, {'f', 4}},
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

// Two fields of the trace headers that place a trace in the plane.
using Keys = std::pair<int, int>;
constexpr Keys line_numbers{SEGY_TR_INLINE, SEGY_TR_CROSSLINE};

// The traces at which the place jumps back against the direction of the first step, and a new line begins.
Sizes line_starts(const Traces& traces, Keys keys) {
  const auto step = [&](std::size_t n) {
    return std::pair(traces.field(n, keys.first) - traces.field(n - 1, keys.first),
                     traces.field(n, keys.second) - traces.field(n - 1, keys.second));
  };
  Sizes starts;
  for (std::size_t n = 2; n < traces.count(); ++n) {
    const auto [first_a, first_b] = step(1);
    const auto [a, b] = step(n);
    if (a * first_a + b * first_b < -1.5 * (first_a * first_a + first_b * first_b)) starts.push_back(n);
  }
  return starts;
}

// Whether the numbers fill an area: a line, however crooked, has about as many of one kind as it has traces.
bool covers_an_area(const Traces& traces) {
  std::set<double> inlines, crosslines;
  for (std::size_t n = 0; n < traces.count(); ++n) {
    inlines.insert(traces.field(n, line_numbers.first));
    crosslines.insert(traces.field(n, line_numbers.second));
  }
  return inlines.size() > 1 && crosslines.size() > 1 && traces.count() > 1.5 * (inlines.size() + crosslines.size());
}

// The number of lines, which are equally long.
std::size_t lines_in(const std::string& path, const Traces& traces, bool has_line_numbers) {
  std::vector<Keys> candidates{{SEGY_TR_FIELD_RECORD, SEGY_TR_ENSEMBLE},
                               {SEGY_TR_SOURCE_X, SEGY_TR_SOURCE_Y},
                               {SEGY_TR_GROUP_X, SEGY_TR_GROUP_Y},
                               {SEGY_TR_SEQ_LINE, SEGY_TR_SEQ_LINE}};
  if (has_line_numbers) candidates.insert(candidates.begin(), {line_numbers, {SEGY_TR_CDP_X, SEGY_TR_CDP_Y}});
  bool is_ragged = has_line_numbers && covers_an_area(traces);
  for (const Keys& keys : candidates) {
    const Sizes starts = line_starts(traces, keys);
    if (starts.empty()) continue;
    bool is_even = starts[0] * (starts.size() + 1) == traces.count();
    for (std::size_t n = 0; n < starts.size(); ++n) is_even = is_even && starts[n] == (n + 1) * starts[0];
    if (is_even) return starts.size() + 1;
    is_ragged = true;
  }
  if (!is_ragged) return 1;
  throw Error(path,
              " seems to be 3D, by its trace headers, with lines that differ in length or direction. Cut one line ",
              "out of it. If it is one line, confirm that with -shape ", traces.count(), ",", traces.samples, ".");
}

Entry entry_for(const InputFile& file, const Traces& traces, const ArrayHints& hints, bool has_line_numbers,
                std::vector<FileAxis> axes) {
  const bool is_confirmed = hints.shape == Shape{traces.count(), traces.samples};
  const std::size_t lines = is_confirmed ? 1 : lines_in(file.path(), traces, has_line_numbers),
                    length = traces.count() / lines;
  Entry entry;
  entry.shape = {traces.samples, length, lines};
  entry.first_axis_fastest = true;
  if (lines > 1) entry.layout = concat("(", traces.samples, " samples, ", length, " traces, ", lines, " lines)");
  entry.axes = [axes = std::move(axes)] { return axes; };
  entry.read = [file, traces, length](const Box& box) {
    return read_box(traces.bytes.substr(SEGY_TRACE_HEADER_SIZE), traces.type,
                    {traces.type.bytes, traces.stride(), length * traces.stride()}, box);
  };
  return entry;
}

}  // namespace

bool looks_like_segy(std::string_view bytes) {
  if (bytes.size() < headers_size) return false;
  const std::optional<SampleType> type = sample_type(bytes);
  const bool has_cards = bytes[0] == bytes[80] && (bytes[0] == 'C' || bytes[0] == '\xc3');  // ASCII or EBCDIC
  const std::size_t format = field(bytes, SEGY_BIN_FORMAT);
  return (type && segy_traces_in(bytes, *type).whole()) || (has_cards && format >= 1 && format <= 16);
}

Archive read_segy(const InputFile& file, const ArrayHints& hints) {
  const std::string& path = file.path();
  if (file.bytes().size() <= headers_size) throw Error(path, " is truncated: it ends before its first SEG-Y trace.");
  const std::size_t format = field(file.bytes(), SEGY_BIN_FORMAT);
  const std::optional<SampleType> type = sample_type(file.bytes());
  if (!type)
    throw Error(path, " has SEG-Y sample format ", format, ". Formats 1 to 3, 5, 6, 8 to 12 and 16 can be read.");
  const Traces traces = segy_traces_in(file.bytes(), *type);
  if (traces.samples == 0) throw Error(path, " gives no number of samples in its SEG-Y binary header.");
  if (!traces.whole())
    throw Error(path, " is truncated, or its header is wrong: it does not hold whole traces of ", traces.samples,
                " samples.");
  constexpr std::size_t feet = 2;
  FileAxis axis;
  if (field(file.bytes(), SEGY_BIN_MEASUREMENT_SYSTEM) == feet) axis.label.unit = "ft";
  return {path, "SEG-Y", {entry_for(file, traces, hints, true, {axis, axis, axis})}};
}

bool looks_like_seismic_unix(std::string_view bytes) {
  // A raw file of one repeated value would pass, but it has no zeros where a header has many.
  const std::string_view header = bytes.substr(0, SEGY_TRACE_HEADER_SIZE);
  return header.find(std::string(8, '\0')) != std::string_view::npos &&
         (seismic_unix_traces_in(bytes, false) || seismic_unix_traces_in(bytes, true));
}

Archive read_seismic_unix(const InputFile& file, const ArrayHints& hints) {
  std::optional<Traces> traces = seismic_unix_traces_in(file.bytes(), false);
  const std::optional<Traces> big = seismic_unix_traces_in(file.bytes(), true);
  // A count such as 257 reads the same both ways. The right order then gives values of ordinary size.
  const auto is_ordinary = [](const Traces& candidate) {
    const std::vector<double> values =
        decode_samples(candidate.bytes.substr(SEGY_TRACE_HEADER_SIZE, 4 * candidate.samples), candidate.type);
    return std::all_of(values.begin(), values.end(), [](double value) { return value > 1e-9 && value < 1e6; });
  };
  if (!traces || (big && is_ordinary(*big))) traces = big;
  if (!traces)
    throw Error(file.path(), " is truncated, or is not Seismic Unix: it does not hold traces of one length.");
  // d1, f1, d2 and f2 have no unit, and the steps are 1 by default.
  const std::vector<double> header = decode_samples(file.bytes().substr(180, 16), traces->type);
  std::vector<FileAxis> axes(3);
  if (header[0] > 1 && header[2] > 1) axes = {{{}, header[1], header[0]}, {{}, header[3], header[2]}, {}};
  return {file.path(), "Seismic Unix", {entry_for(file, *traces, hints, false, axes)}};
}

}  // namespace fpm::wave
