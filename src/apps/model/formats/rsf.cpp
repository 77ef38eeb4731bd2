// Madagascar's RSF: a history of key=value pairs, where the last counts. The samples are in the file that `in`
// names, or follow the header. Axis 1 is the fastest, and is the depth unless the labels say otherwise.
#include <filesystem>
#include <map>

#include "apps/model/error.hpp"
#include "apps/model/formats/formats.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

constexpr std::string_view end_of_header = "\f\f\4";

class Header {
 public:
  explicit Header(std::string_view file) {
    const std::string_view text = file.substr(0, file.find(end_of_header));
    for (std::size_t equals = text.find('='); equals != std::string_view::npos; equals = text.find('=', equals + 1)) {
      const std::size_t key = text.find_last_of(" \t\r\n", equals) + 1;
      const bool quoted = text.substr(equals + 1, 1) == "\"";
      const std::size_t value = equals + (quoted ? 2 : 1);
      const std::size_t end = text.find_first_of(quoted ? "\"\n" : " \t\r\n", value);
      values_[std::string(text.substr(key, equals - key))] = text.substr(value, end - value);
    }
  }

  std::string text(const std::string& key, const char* absent = "") const {
    const auto found = values_.find(key);
    return found == values_.end() ? absent : found->second;
  }

  double number(const std::string& key, double absent) const { return parse_number(text(key)).value_or(absent); }

  FileAxis axis(int n) const {
    FileAxis axis{parse_label(text(concat("label", n))), number(concat("o", n), 0), number(concat("d", n), 0)};
    if (const std::string unit = text(concat("unit", n)); !unit.empty()) axis.label.unit = lower_case(unit);
    if (axis.label.unit.empty() && axis.step == 1) axis.step = 0;  // the default, which says nothing
    return axis;
  }

 private:
  std::map<std::string, std::string> values_;
};

SampleType sample_type(const std::string& path, const std::string& format) {
  const std::map<std::string, SampleType> types{{"native_float", {'f', 4}},    {"native_double", {'f', 8}},
                                                {"native_int", {'i', 4}},      {"native_short", {'i', 2}},
                                                {"xdr_float", {'f', 4, true}}, {"xdr_int", {'i', 4, true}}};
  if (types.count(format) == 0)
    throw Error(path, " has data_format=", format, ". Convert it with sfdd form=native type=float.");
  return types.at(format);
}

// A header that has been copied from another machine still names that machine's data folder.
std::string find_samples(const std::filesystem::path& header, const std::filesystem::path& named) {
  for (const auto& candidate : {header.parent_path() / named, header.parent_path() / named.filename()})
    if (std::filesystem::is_regular_file(candidate)) return candidate;
  throw Error(header.string(), " keeps its samples in ", named, ", which is missing. Put that file beside it.");
}

}  // namespace

bool looks_like_rsf(std::string_view head) {
  if (head.find("n1=") == std::string_view::npos) return false;
  const Header header(head);
  return header.number("n1", 0) > 0 && !header.text("in").empty();
}

Archive read_rsf(const InputFile& file) {
  constexpr int most_axes = 9;
  const Header header(file.bytes());
  Entry entry;
  std::vector<FileAxis> axes;
  std::vector<std::string> layout;
  for (int n = 1; n <= most_axes; ++n) {
    const double count = header.number(concat("n", n), n <= 2 ? 0 : 1);
    if (!(count >= 1 && count <= 1e9))
      throw Error(file.path(), " is not the header of a 2D RSF file: it gives no n", n, ".");
    if (n > 2 && count == 1) continue;
    entry.shape.push_back(static_cast<std::size_t>(count));
    axes.push_back(header.axis(n));
    layout.push_back(concat("n", n, "=", entry.shape.back()));
  }
  entry.first_axis_fastest = true;
  entry.layout = concat("(", join(layout, ", "), ")");
  entry.axes = [axes] { return axes; };
  entry.unit = header.text("unit", parse_label(header.text("label")).unit.c_str());
  entry.read = [file, header, shape = entry.shape](const Box& box) {
    const std::size_t end = file.bytes().find(end_of_header);
    const bool attached = end != std::string::npos && header.text("in") == "stdin";
    const InputFile source = attached ? file : InputFile(find_samples(file.path(), header.text("in")));
    const std::string_view bytes = source.bytes().substr(attached ? end + end_of_header.size() : 0);
    const SampleType type = sample_type(file.path(), header.text("data_format", "native_float"));
    require_promised_size(source.path(), bytes, type, {shape.rbegin(), shape.rend()});
    return read_box(bytes, type, dense_steps(shape, true, type.bytes), box);
  };
  return {file.path(), "RSF", {entry}};
}

}  // namespace fpm::wave
