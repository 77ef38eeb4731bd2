#include "apps/output/xdmf.hpp"

#include <iconv.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "apps/model/numbers.hpp"
#include "apps/output/output_file.hpp"

namespace fpm::wave {
namespace {

constexpr std::string_view opening = R"(<?xml version="1.0"?>
<Xdmf Version="2.0"><Domain><Grid Name="survey" GridType="Collection" CollectionType="Temporal">
)";

std::string xml_escaped(const std::string& text) {
  return replaced(replaced(replaced(text, "&", "&amp;"), "<", "&lt;"), ">", "&gt;");
}

bool is_utf8(std::string text) {
  iconv_t converter = iconv_open("UTF-32LE", "UTF-8");
  if (converter == reinterpret_cast<iconv_t>(-1)) return false;
  std::string wide(4 * text.size(), '\0');
  char *in = text.data(), *out = wide.data();
  std::size_t in_left = text.size(), out_left = wide.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  return in_left == 0;
}

}  // namespace

void write_xdmf(const std::string& path, const std::string& hdf5_name, const Grid& grid, const Survey& survey) {
  const std::string nodes = concat(grid.z.nodes, " ", grid.x.nodes);
  const auto item = [&](const auto& dimensions, const std::string& dataset) {
    return concat(R"(<DataItem Format="HDF" NumberType="Float" Precision="8" Dimensions=")", dimensions, R"(">)",
                  xml_escaped(hdf5_name), ":", dataset, "</DataItem>");
  };
  const auto attribute = [&](const char* name, const std::string& dataset) {
    return concat(R"(    <Attribute Name=")", name, R"(" Center="Node">)", item(nodes, dataset), "</Attribute>\n");
  };
  std::ofstream file(path);
  file << opening;
  for (std::size_t frequency = 0, step = 0; frequency < survey.frequencies.size(); ++frequency) {
    for (std::size_t source = 0; source < survey.shots(); ++source, ++step) {
      const std::string group = OutputFile::field_group(frequency, source);
      file << R"(  <Grid Name=")" << survey.frequencies[frequency] << " Hz, source " << source << "\">\n"
           << R"(    <Time Value=")" << step << "\"/>\n"
           << R"(    <Topology TopologyType="2DRectMesh" Dimensions=")" << nodes << "\"/>\n"
           << R"(    <Geometry GeometryType="VXVY">)" << item(grid.x.nodes, "/x") << item(grid.z.nodes, "/z")
           << "</Geometry>\n"
           << attribute("real", group + "/real") << attribute("imag", group + "/imag") << attribute("speed", "/speed")
           << "  </Grid>\n";
    }
  }
  file << "</Grid></Domain></Xdmf>\n";
  file.close();
  if (!file) throw Error("cannot write ", path, ".");
}

bool xdmf_can_name(const std::string& hdf5_name) {
  const auto is_refused = [](unsigned char byte) { return byte < ' ' || byte == ':'; };
  return std::none_of(hdf5_name.begin(), hdf5_name.end(), is_refused) && is_utf8(hdf5_name);
}

void remove_stale_xdmf(const std::string& hdf5_path) {
  const std::filesystem::path hdf5 = hdf5_path, xdmf = std::filesystem::path(hdf5).replace_extension(".xdmf");
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(xdmf, ignored)) return;
  std::string head(4096, '\0');
  std::ifstream(xdmf).read(head.data(), static_cast<std::streamsize>(head.size()));
  if (head.rfind(opening, 0) == 0 && head.find(">" + xml_escaped(hdf5.filename()) + ":/x<") != std::string::npos)
    std::filesystem::remove(xdmf, ignored);
}

}  // namespace fpm::wave
