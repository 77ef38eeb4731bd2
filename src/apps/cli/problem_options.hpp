// The options that describe a problem, shared by the programs. To get its matrix:
//
//   const Problem problem = problem_from_options();
//   wave::Helmholtz helmholtz(PETSC_COMM_WORLD, problem.model, problem.grid, problem.scheme);
//   helmholtz.assemble(problem.frequencies.front());
#pragma once

#include <vector>

#include "apps/wave/helmholtz.hpp"

namespace fpm::cli {

struct Problem {
  wave::Model model;
  wave::Grid grid;
  wave::Scheme scheme;
  std::vector<double> frequencies;

  // For the slowest speed, the highest frequency and the coarser spacing.
  double points_per_wavelength() const;

  // In degrees, of the shortest wave over the model's longer side, in the worst direction.
  double phase_error() const;
};

struct ProblemDefaults {
  const char* model = "basin";
  double points_per_wavelength = 10;
  bool fitted = false;                   // nine points are the default, and are fitted to the wavenumber
  std::vector<double> frequencies = {};  // in place of -frequency
};

// Collective. Refuses a grid that is too large for memory, and warns of one that is too coarse.
Problem problem_from_options(const ProblemDefaults& defaults = {});

// Prints what was understood. Warns of a large phase error if asked for accuracy.
void describe(const Problem& problem, bool wants_accuracy = false);

// Those options' part of a -help page.
std::string problem_help(const ProblemDefaults& defaults = {});

}  // namespace fpm::cli
