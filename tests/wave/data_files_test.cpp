// The readers on public files, in the folder FPM_DATA_DIR, against the figures that other readers give.
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <numeric>

#include "apps/model/model_file.hpp"

namespace fpm::wave {
namespace {

class DataFiles : public testing::Test {
 protected:
  void SetUp() override {
    if (std::getenv("FPM_DATA_DIR") == nullptr) GTEST_SKIP() << "FPM_DATA_DIR is not set";
  }

  static std::string path(const std::string& name) { return std::getenv("FPM_DATA_DIR") + ("/" + name); }

  static Model model(const std::string& name, const ModelHints& hints = {}) {
    return read_model(path(name), hints, [](const std::string& warning) { ADD_FAILURE() << warning; });
  }
};

void expect_values(const Raster& raster, Shape shape, double least, double most, double tolerance = 0) {
  EXPECT_EQ((Shape{raster.nx, raster.nz}), shape);
  EXPECT_NEAR(*std::min_element(raster.values.begin(), raster.values.end()), least, tolerance);
  EXPECT_NEAR(*std::max_element(raster.values.begin(), raster.values.end()), most, tolerance);
}

// Each of these models has water along its top and rock along its bottom.
void expect_upright(const Model& model, Point extent) {
  EXPECT_NEAR(model.extent().x, extent.x, 1e-6);
  EXPECT_NEAR(model.extent().z, extent.z, 1e-6);
  for (const double x : {0.0, extent.x}) {
    EXPECT_NEAR(1 / model.slowness({x, 0}), 1500, 1);
    EXPECT_GT(1 / model.slowness({x, extent.z}), 2000);
  }
}

TEST_F(DataFiles, Marmousi) {
  const Model marmousi = model("marmousi_vp_2301x751_4m.f32", {Shape{2301, 751}, Point{4, 4}, {}});
  expect_values(marmousi.speeds(), {2301, 751}, 1500, 5500);
  expect_upright(marmousi, {9200, 3000});
}

TEST_F(DataFiles, BpGas) {
  for (const auto& [name, tolerance] : {std::pair("bp_gas/vp.rsf", 0.0), std::pair("bp_gas/vp_smooth.rsf", 0.5)}) {
    const Model gas = model(name);
    expect_values(gas.speeds(), {996, 382}, 1500, 4500, tolerance);
    expect_upright(gas, {9950, 3810});
    expect_values(read_property(path("bp_gas/qmodel.rsf"), Meaning::quality, {}, gas.speeds()), {996, 382}, 50, 200,
                  1e-3);
  }
}

TEST_F(DataFiles, Overthrust) {
  expect_values(read_array(path("overthrust_model.h5:/m"), {}).raster, {401, 121}, 0.03306, 0.44444, 5e-6);
  const Model overthrust = model("overthrust_model.h5:/m", {{}, {}, "s2/km2"});
  expect_values(overthrust.speeds(), {401, 121}, 1500, 5500, 0.01);
  expect_upright(overthrust, {10000, 3000});
}

TEST_F(DataFiles, Salt) {
  const Model salt = model("SEGmodel2Dsalt.dat", {{}, Point{52.7, 32.8}, {}});
  expect_values(salt.speeds(), {256, 128}, 1500, 4480);
  expect_upright(salt, {255 * 52.7, 127 * 32.8});
}

TEST_F(DataFiles, FortranOrderedNpy) {
  const Model crop = model("formats/marmousi_crop.npy", {{}, Point{10, 10}, {}});
  expect_values(crop.speeds(), {298, 300}, 1500, 5560.3, 0.05);
  expect_upright(crop, {2970, 2990});
}

TEST_F(DataFiles, Segy) {
  expect_values(read_array(path("formats/testing.segy"), {}).raster, {10, 10}, 1500, 7000);
  for (const std::string variant : {"1msb", "1lsb", "3msb", "5msb"}) {
    const std::string cube = path("formats/Format" + variant + ".sgy");  // 23 lines of 18 traces
    EXPECT_THROW(read_array(cube, {}), Error);
    const Raster amplitudes = read_array(cube, {Shape{414, 75}}).raster, last = read_array(cube + ":22", {}).raster;
    EXPECT_EQ(last.values, std::vector<float>(amplitudes.values.end() - 18 * 75, amplitudes.values.end()));
    expect_values(amplitudes, {414, 75}, -10239, 10827);
    EXPECT_EQ(std::accumulate(amplitudes.values.begin(), amplitudes.values.end(), 0.0), 780251) << variant;
  }
}

TEST_F(DataFiles, Matlab) {
  expect_values(read_array(path("formats/testfile15.mat"), {}).raster, {10, 10}, 0.0261, 0.9799, 5e-5);
}

}  // namespace
}  // namespace fpm::wave
