// SEG-Y: one trace for each x. Only the binary header is believed, since trace headers often miscount the samples.
// Depth models put their spacing in fields meant for time, in no agreed unit, so it is not read.
#include <segyio/segy.h>

#include <memory>

#include "apps/model/error.hpp"
#include "apps/model/formats/binary.hpp"
#include "apps/model/formats/formats.hpp"

namespace fpm::wave {
namespace {

constexpr std::size_t headers_size = SEGY_TEXT_HEADER_SIZE + SEGY_BINARY_HEADER_SIZE;

struct Layout {
  bool big_endian;
  int format, samples;
  std::size_t first_trace;
};

// The file does not mark its byte order, but the format's code is small in the right one.
Layout layout_of(std::string_view head) {
  const bool big_endian = head[SEGY_BIN_FORMAT - 1] == 0;
  const auto field = [&](int position) {
    return static_cast<int>(decode_samples(head.substr(position - 1, 2), {'u', 2, big_endian})[0]);
  };
  // Before revision 1 the count of extended headers was unassigned, and may hold anything.
  const std::size_t extended = field(SEGY_BIN_SEGY_REVISION) == 0 ? 0 : field(SEGY_BIN_EXT_HEADERS);
  return {big_endian, field(SEGY_BIN_FORMAT), field(SEGY_BIN_SAMPLES), headers_size + extended * SEGY_TEXT_HEADER_SIZE};
}

bool has_whole_traces(const Layout& layout, std::size_t file_size) {
  const int trace_bytes = segy_trsize(layout.format, layout.samples);
  return trace_bytes > 0 && file_size > layout.first_trace &&
         (file_size - layout.first_trace) % (SEGY_TRACE_HEADER_SIZE + trace_bytes) == 0;
}

}  // namespace

bool looks_like_segy(std::string_view head, std::size_t file_size) {
  if (head.size() < headers_size) return false;
  const Layout layout = layout_of(head);
  const bool has_cards = head[0] == head[80] && (head[0] == 'C' || head[0] == '\xc3');  // ASCII or EBCDIC
  return has_whole_traces(layout, file_size) || (has_cards && layout.format >= 1 && layout.format <= 16);
}

FileArray read_segy(const std::string& path) {
  const std::size_t size = size_of_file(path);
  if (size <= headers_size) throw Error(path, " is truncated: it ends before its first SEG-Y trace.");
  const Layout layout = layout_of(read_bytes(path, headers_size));
  const int format = layout.format, sample_bytes = segy_trsize(format, 1);
  if (sample_bytes < 1 || format == SEGY_FIXED_POINT_WITH_GAIN_4_BYTE)
    throw Error(path, " has SEG-Y sample format ", format, ". Formats 1 (IBM), 5 (IEEE), 2, 3 and 8 can be read.");
  if (layout.samples == 0) throw Error(path, " gives no number of samples in its SEG-Y binary header.");
  if (!has_whole_traces(layout, size))
    throw Error(path, " is truncated, or its header is wrong: it does not hold whole traces of ", layout.samples,
                " samples.");

  const std::unique_ptr<segy_file, decltype(&segy_close)> file(segy_open(path.c_str(), "rb"), segy_close);
  const auto require = [&](int status) {
    if (status != SEGY_OK) throw Error("cannot read ", path, ": libsegyio reports error ", status, ".");
  };
  require(file ? segy_set_format(file.get(), format | (layout.big_endian ? SEGY_MSB : SEGY_LSB)) : SEGY_FOPEN_ERROR);
  const int trace_bytes = sample_bytes * layout.samples;
  const auto first_trace = static_cast<long>(layout.first_trace);
  int traces = 0;
  require(segy_traces(file.get(), &traces, first_trace, trace_bytes));
  std::string bytes(static_cast<std::size_t>(traces) * trace_bytes, '\0');
  for (int n = 0; n < traces; ++n)
    require(segy_readtrace(file.get(), n, &bytes[static_cast<std::size_t>(n) * trace_bytes], first_trace, trace_bytes));
  require(segy_to_native(format, static_cast<long long>(traces) * layout.samples, bytes.data()));

  const bool floating = format == SEGY_IBM_FLOAT_4_BYTE || format == SEGY_IEEE_FLOAT_4_BYTE;
  const SampleType type{floating ? 'f' : 'i', static_cast<std::size_t>(sample_bytes), host_is_big_endian};
  return {"SEG-Y",
          {static_cast<std::size_t>(traces), static_cast<std::size_t>(layout.samples), decode_samples(bytes, type)}};
}

}  // namespace fpm::wave
