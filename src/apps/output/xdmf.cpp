#include "apps/output/xdmf.hpp"

#include <fstream>

#include "apps/output/output_file.hpp"

namespace fpm::wave {
namespace {

std::string xml_escaped(const std::string& text) {
  std::string escaped;
  for (const char letter : text) escaped += letter == '&' ? "&amp;" : letter == '<' ? "&lt;" : std::string(1, letter);
  return escaped;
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
  file << R"(<?xml version="1.0"?>
<Xdmf Version="2.0"><Domain><Grid Name="survey" GridType="Collection" CollectionType="Temporal">
)";
  for (std::size_t frequency = 0, step = 0; frequency < survey.frequencies.size(); ++frequency) {
    for (std::size_t source = 0; source < survey.sources.size(); ++source, ++step) {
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

}  // namespace fpm::wave
