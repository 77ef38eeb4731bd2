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
#include "apps/wave/dispersion.hpp"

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
  hints.transpose = boolean_option("-transpose");
  hints.flip = flag_option("-flip");
  if (const auto type = choice_option("-raw_type", {"float32", "float64", "float32be", "float64be"}))
    hints.raw_type = {'f', type->substr(5, 2) == "64" ? 8U : 4U, type->back() == 'e'};
  hints.slice = text_option("-slice").value_or("");
  const std::optional<std::string> origin = text_option("-origin");
  hints.takes_origin = origin == "file";
  if (!origin || hints.takes_origin) return hints;
  const std::optional<std::vector<double>> place = wave::parse_numbers(*origin);
  if (!place || place->size() != 2) throw Error("-origin takes X,Z or the word file, not '", *origin, "'.");
  hints.origin = {place->front(), place->back()};
  return hints;
}

wave::Model model_from_options(const char* default_name) {
  const std::string name = text_option("-model").value_or(default_name);
  const wave::ModelHints hints = hints_from_options();
  std::optional<wave::Model> model = wave::builtin_model(name);
  if (model && (hints.shape || hints.spacing || hints.units || hints.transpose == true || hints.flip ||
                hints.raw_type || !hints.slice.empty() || hints.takes_origin))
    throw Error("-shape, -spacing, -units, -transpose, -flip, -raw_type, -slice and -origin file describe a file, and ",
                name, " is a built-in model. Give -model FILE.");
  if (!model && name.find_first_of("./") == std::string::npos && !std::filesystem::exists(name))
    throw Error("-model ", name, " is neither a file nor one of ", builtin_names, ".");
  if (model && hints.origin) model->set_origin(*hints.origin);
  if (!model) model = wave::read_model(name, hints, warn);
  const auto property = [&](const char* option, wave::Meaning meaning) -> std::optional<wave::Raster> {
    const std::optional<std::string> text = text_option(option);
    if (!text) return std::nullopt;
    if (!wave::parse_number(*text)) return wave::read_property(*text, meaning, hints, model->speeds());
    const auto value = static_cast<float>(*number_option(option));
    if (!std::isnormal(value)) throw Error(option, " ", *text, " is beyond single precision.");
    return wave::Raster{1, 1, {value}};
  };
  if (auto quality = property("-quality", wave::Meaning::quality)) model->set_quality(std::move(*quality));
  if (auto density = property("-density", wave::Meaning::density)) model->set_density(std::move(*density));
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
  if (std::max(grid.unknowns(), entries / size_of(PETSC_COMM_WORLD)) > static_cast<double>(PETSC_MAX_INT))
    throw Error(subject, "32-bit indices. Build against a PETSc with 64-bit indices.");
}

void check_resolution(const Problem& problem) {
  const double points = problem.points_per_wavelength();
  const double wanted = problem.scheme.stencil == wave::Stencil::five_point ? 8 : 5;
  const std::string finding = concat("the grid is too coarse: ", std::setprecision(3), points,
                                     " points per shortest wavelength, where this stencil needs ", wanted,
                                     " or more. Raise -grid or -ppw, or lower -frequency.");
  if (points < 2) throw Error(finding);
  if (points < wanted * (1 - 1e-6)) warn(finding);
}

wave::Scheme scheme_from_options(const ProblemDefaults& defaults) {
  if (choice_option("-stencil", {"5", "9"}).value_or(defaults.fitted ? "9" : "5") == "5") return {};
  return {defaults.fitted ? wave::Stencil::fitted : wave::Stencil::compact};
}

void describe_range(const char* name, const std::optional<wave::Raster>& raster) {
  if (!raster) return;
  const auto [lowest, highest] = std::minmax_element(raster->values.begin(), raster->values.end());
  print_line(concat("           ", name, " ", *lowest, " to ", *highest));
}

std::string listed(const std::vector<double>& frequencies) {
  if (frequencies.size() > 8)
    return concat(frequencies.size(), " from ", frequencies.front(), " to ", frequencies.back());
  std::string list;
  for (const double frequency : frequencies) list += concat(list.empty() ? "" : ", ", frequency);
  return list;
}

}  // namespace

double Problem::points_per_wavelength() const {
  return model.min_speed() / (*std::max_element(frequencies.begin(), frequencies.end()) * grid.coarser_spacing());
}

double Problem::phase_error() const {
  const double k = 2 * M_PI / (points_per_wavelength() * grid.coarser_spacing());
  return wave::wavenumber_error(scheme.stencil, k, grid) * k * std::max(model.extent().x, model.extent().z) * 180 /
         M_PI;
}

Problem problem_from_options(const ProblemDefaults& defaults) {
  const auto size = size_option("-grid");
  auto frequencies = defaults.frequencies.empty() ? ranges_option("-frequency") : defaults.frequencies;
  const std::optional<double> given_points = number_option("-ppw");
  if (size && frequencies && given_points) throw Error("-grid, -frequency and -ppw were all given. Drop one of them.");
  const double points = given_points.value_or(defaults.points_per_wavelength);
  const wave::Boundary boundary{count_option("-pml_width"), flag_option("-free_surface")};
  const wave::Scheme scheme = scheme_from_options(defaults);
  if (text_option("-density") && scheme.stencil != wave::Stencil::fitted)
    throw Error("-density needs the nine-point stencil of fpm-solve.");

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

void describe(const Problem& problem, bool wants_accuracy) {
  const auto& [model, grid, scheme, frequencies] = problem;
  const wave::Point first = model.origin(), last = first + model.extent();
  print_line(concat("model      ", model.name()));
  print_line(concat("           ", model.speeds().nx, " x ", model.speeds().nz, " samples, x from ",
                    wave::in_words(first.x), " to ", wave::in_words(last.x), " m, z from ", wave::in_words(first.z),
                    " to ", wave::in_words(last.z), " m"));
  print_line(concat("           speeds ", model.min_speed(), " to ", model.max_speed(), " m/s"));
  describe_range("Q", model.quality());
  describe_range("density", model.density());
  print_line(concat("grid       ", grid.x.nodes, " x ", grid.z.nodes, " unknowns, spacing ", std::setprecision(4),
                    grid.x.spacing, " x ", grid.z.spacing, " m, ", scheme.entries_per_row(), "-point stencil",
                    grid.free_surface() ? ", free surface" : ""));
  print_line(concat("frequency  ", listed(frequencies), " Hz, ", std::setprecision(3), problem.points_per_wavelength(),
                    " points per shortest wavelength"));
  if (!wants_accuracy) return;
  constexpr double large_error = 10;
  const double error = problem.phase_error();
  const std::string degrees = concat(std::fixed, std::setprecision(error < large_error ? 2 : 0), error, " degrees");
  print_line(concat("           phase error across the model, from the stencil: up to ", degrees));
  if (error > large_error)
    warn(concat("the phase error may reach ", degrees, " across the model. Raise -ppw or -grid",
                scheme.stencil == wave::Stencil::five_point ? ", or drop -stencil 5." : "."));
}

std::string problem_help(const ProblemDefaults& defaults) {
  return concat(R"(Model
  -model NAME|FILE       one of )",
                builtin_names, " (default ", defaults.model, R"(), or a file: HDF5, MATLAB, SEG-Y,
                         Seismic Unix, RSF, NumPy, raw or text; FILE:NAME picks an array or a column
  -shape NX,NZ           the shape of a raw file, z fastest
  -raw_type TYPE         of a raw file: float32 (default), float64, or big-endian float32be, float64be
  -spacing DX[,DZ]       metres between samples, where the file does not say
  -units UNITS           of the file's values: )",
                wave::join(wave::unit_names(), ", "), R"( (default m/s)
  -slice N               plane N of a 3D file, from 0; or an index or a colon for each axis, as in :,N,:
  -origin X,Z|file       where the first sample lies in the survey's coordinates (default 0,0)
  -transpose             swap the file's axes; without it, a matrix's rows are depths
  -flip                  turn the file upside down
  -quality Q|FILE        attenuation: one quality factor, or a file of the model's shape
)",
                defaults.fitted ? "  -density RHO|FILE      the same for the density, in any unit\n" : "", R"(Grid
  -frequency F[,F...]    in Hz, or FIRST:LAST:STEP (default: what -grid resolves, else )",
                default_wavelengths, R"( wavelengths across the model)
  -grid NX,NZ            unknowns, absorbing layers included (default: what the frequency needs)
  -ppw N                 points per shortest wavelength, for either default (default )",
                defaults.points_per_wavelength, R"()
  -stencil 5|9           nine points have far less phase error (default )",
                defaults.fitted ? 9 : 5, R"()
  -pml_width N           nodes in each absorbing layer (default 20)
  -free_surface          zero pressure at z = 0, in place of the top layer
)");
}

}  // namespace fpm::cli
