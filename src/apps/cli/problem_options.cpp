#include "apps/cli/problem_options.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <iomanip>

#include "apps/cli/memory.hpp"
#include "apps/cli/options.hpp"
#include "apps/cli/program.hpp"
#include "apps/model/model_file.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::cli {
namespace {

using wave::concat;
using wave::Error;

constexpr double default_wavelengths = 100;  // along the model's longer side
constexpr const char* builtin_names = "basin, constant, layers, lens";

wave::ModelHints hints_from_options() {
  wave::ModelHints hints;
  if (const auto shape = size_option("-shape"))
    hints.shape = {static_cast<std::size_t>((*shape)[0]), static_cast<std::size_t>((*shape)[1])};
  if (const auto spacing = numbers_option("-spacing", "DX[,DZ]", 2))
    hints.spacing = {spacing->front(), spacing->back()};
  hints.units = choice_option("-units", wave::unit_names());
  hints.transpose = flag_option("-transpose");
  return hints;
}

wave::Model model_from_options(const char* default_name) {
  const std::string name = text_option("-model").value_or(default_name);
  const std::optional<std::string> quality = text_option("-quality");
  const wave::ModelHints hints = hints_from_options();
  std::optional<wave::Model> model = wave::builtin_model(name);
  if (model && (hints.shape || hints.spacing || hints.units || hints.transpose))
    throw Error("-shape, -spacing, -units and -transpose describe a file, and ", name,
                " is a built-in model. Give -model FILE.");
  if (!model && name.find_first_of("./") == std::string::npos && !std::filesystem::exists(name))
    throw Error("-model ", name, " is neither a file nor one of ", builtin_names, ".");
  if (!model) model = wave::read_model(name, hints, warn);
  if (quality && wave::parse_number(*quality))
    model->set_quality({1, 1, {static_cast<float>(*number_option("-quality"))}});
  else if (quality)
    model->set_quality(wave::read_quality(*quality, hints, model->speeds()));
  return std::move(*model);
}

void refuse_oversized(const wave::Grid& grid, const wave::Scheme& scheme) {
  constexpr double least_solver_bytes = 350;  // per unknown: the leanest factors, and a few vectors
  const double entries = grid.unknowns() * scheme.entries_per_row();
  const double needed = entries * (sizeof(PetscScalar) + sizeof(PetscInt)) + grid.unknowns() * least_solver_bytes;
  const std::string subject = concat("a grid of ", grid.x.nodes, " x ", grid.z.nodes, " is too large for ");
  if (const double installed = installed_bytes(); needed > installed)
    throw Error(subject, "memory: it needs over ", std::setprecision(3), needed / 1e9, " GB, and there are ",
                installed / 1e9, " GB. Lower -frequency, -ppw or -grid, check -spacing, or use more machines.");
  if (std::max(grid.unknowns(), entries / wave::size_of(PETSC_COMM_WORLD)) > static_cast<double>(PETSC_MAX_INT))
    throw Error(subject, "32-bit indices. Build against a PETSc with 64-bit indices.");
}

void check_resolution(const Problem& problem) {
  const double points = problem.points_per_wavelength();
  const double wanted = problem.scheme.stencil == wave::Stencil::nine_point ? 5 : 8;
  const std::string finding = concat("the grid is too coarse: ", std::setprecision(3), points,
                                     " points per shortest wavelength, where this stencil needs ", wanted,
                                     " or more. Raise -grid or -ppw, or lower -frequency.");
  if (points < 2) throw Error(finding);
  if (points < wanted * (1 - 1e-6)) warn(finding);
}

}  // namespace

double Problem::points_per_wavelength() const {
  return model.min_speed() / (*std::max_element(frequencies.begin(), frequencies.end()) * grid.coarser_spacing());
}

Problem problem_from_options(const ProblemDefaults& defaults) {
  const auto size = size_option("-grid");
  auto frequencies = numbers_option("-frequency", "F[,F...]", SIZE_MAX);
  const std::optional<double> given_points = number_option("-ppw");
  if (size && frequencies && given_points) throw Error("-grid, -frequency and -ppw were all given. Drop one of them.");
  const double points = given_points.value_or(defaults.points_per_wavelength);
  const wave::Boundary boundary{count_option("-pml_width"), flag_option("-free_surface")};
  wave::Scheme scheme;
  if (choice_option("-stencil", {"5", "9"}) == "9") scheme.stencil = wave::Stencil::nine_point;

  wave::Model model = model_from_options(defaults.model);
  const wave::Point extent = model.extent();
  wave::Grid grid;
  if (size) {
    grid = wave::grid_of_size(extent, (*size)[0], (*size)[1], boundary);
    if (!frequencies) frequencies = {model.min_speed() / (points * grid.coarser_spacing())};
  } else {
    if (!frequencies) frequencies = {model.min_speed() * default_wavelengths / std::max(extent.x, extent.z)};
    const double highest = *std::max_element(frequencies->begin(), frequencies->end());
    grid = wave::grid_of_spacing(extent, model.min_speed() / (highest * points), boundary);
  }
  refuse_oversized(grid, scheme);
  Problem problem{std::move(model), grid, scheme, *frequencies};
  check_resolution(problem);
  return problem;
}

void describe(const Problem& problem) {
  const auto& [model, grid, scheme, frequencies] = problem;
  print_line(concat("model      ", model.name()));
  print_line(concat("           ", model.speeds().nx, " x ", model.speeds().nz, " samples, x from 0 to ",
                    model.extent().x, " m, z from 0 to ", model.extent().z, " m"));
  print_line(concat("           speeds ", model.min_speed(), " to ", model.max_speed(), " m/s"));
  if (const auto& quality = model.quality()) {
    const auto [lowest, highest] = std::minmax_element(quality->values.begin(), quality->values.end());
    print_line(concat("           Q ", *lowest, " to ", *highest));
  }
  print_line(concat("grid       ", grid.x.nodes, " x ", grid.z.nodes, " unknowns, spacing ", std::setprecision(4),
                    grid.x.spacing, " x ", grid.z.spacing, " m, ", scheme.entries_per_row(), "-point stencil",
                    grid.free_surface() ? ", free surface" : ""));
  std::string listed;
  for (const double frequency : frequencies) listed += concat(listed.empty() ? "" : ", ", frequency);
  print_line(concat("frequency  ", listed, " Hz, ", std::setprecision(3), problem.points_per_wavelength(),
                    " points per shortest wavelength"));
}

std::string problem_help(const ProblemDefaults& defaults) {
  return concat(R"(
Model
  -model NAME|FILE       one of )",
                builtin_names, " (default ", defaults.model, R"(), or a file: HDF5, MATLAB v7.3,
                         SEG-Y, RSF, .npy, raw float32 or a text table; FILE:/NAME picks an HDF5 dataset
  -shape NX,NZ           the shape of a raw file, z fastest
  -spacing DX[,DZ]       metres between samples, where the file does not say
  -units UNITS           of the file's values: )",
                wave::join(wave::unit_names(), ", "), R"( (default m/s)
  -transpose             swap the file's axes; without it, a matrix's rows are depths
  -quality Q|FILE        attenuation: one quality factor, or a file of the model's shape

Grid
  -frequency F[,F...]    in Hz (default: what -grid resolves, else )",
                default_wavelengths, R"( wavelengths across the model)
  -grid NX,NZ            unknowns, absorbing layers included (default: what the frequency needs)
  -ppw N                 points per shortest wavelength, for either default (default )",
                defaults.points_per_wavelength, R"()
  -stencil 5|9           nine points have far less phase error (default 5)
  -pml_width N           nodes in each absorbing layer (default 20)
  -free_surface          zero pressure at z = 0, in place of the top layer
)");
}

}  // namespace fpm::cli
