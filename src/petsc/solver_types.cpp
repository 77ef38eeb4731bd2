// The solver types that fpm answers for: its own, and those in -fpm_replace.
#include <fpm.h>

#include <array>
#include <map>
#include <sstream>

#include "petsc/boundary.hpp"
#include "petsc/types.hpp"
#include "sparse/mumps.hpp"

namespace fpm {
namespace {

using Constructor = PetscErrorCode (*)(Mat, MatFactorType, Mat*);

constexpr std::array matrix_types{MATSEQAIJ,   MATMPIAIJ,   MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ,
                                  MATSEQDENSE, MATMPIDENSE, MATNEST,    MATSEQSELL, MATMPISELL};
constexpr std::array factor_types{MAT_FACTOR_LU, MAT_FACTOR_CHOLESKY};

struct SolverType {
  std::string name;
  std::map<std::pair<std::string, MatFactorType>, Constructor> originals;  // by type of matrix and of factor
};

// PETSc does not tell a constructor which name was asked for, so each name has a constructor of its own.
constexpr std::size_t most_names = 12;
std::array<SolverType, most_names> solver_types;

PetscErrorCode create(const SolverType& solver, Mat matrix, MatFactorType type, Mat* factor) {
  if (OriginalSolvers::wanted()) {
    const std::string matrix_type = as_object(matrix)->type_name;
    for (const auto& [types, original] : solver.originals)
      if (matrix_type.rfind(types.first, 0) == 0 && types.second == type) return original(matrix, type, factor);
  }
  return create_factor_matrix(matrix, type, solver.name.c_str(), factor);
}

template <std::size_t... Index>
constexpr std::array<Constructor, most_names> constructors_for(std::index_sequence<Index...>) {
  return {[](Mat matrix, MatFactorType type, Mat* factor) {
    return guarded([&] { check(create(solver_types[Index], matrix, type, factor)); });
  }...};
}

std::vector<std::string> names_to_answer_for() {
  std::array<char, 1024> list{};
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsGetString(nullptr, nullptr, "-fpm_replace", list.data(), list.size(), &given));
  check(PetscStrtolower(list.data()));
  if (given && list[0] == 0)
    throw Error(PETSC_ERR_ARG_WRONG, "-fpm_replace needs a list of solver types, such as mumps,superlu_dist");
  std::vector<std::string> names{MATSOLVERFPM};
  std::istringstream words(list.data());
  for (std::string name; std::getline(words, name, ',');)
    if (!name.empty() && std::find(names.begin(), names.end(), name) == names.end()) names.push_back(name);
  if (names.size() > most_names)
    throw Error(PETSC_ERR_ARG_OUTOFRANGE, "-fpm_replace takes at most ", most_names - 1, " solver types");
  return names;
}

}  // namespace

PetscErrorCode register_solver_types() {
  return guarded([] {
    constexpr auto constructors = constructors_for(std::make_index_sequence<most_names>{});
    const std::vector<std::string> names = names_to_answer_for();
    check(MatInitializePackage());
    for (std::size_t i = 0; i < names.size(); ++i) {
      SolverType& solver = solver_types[i] = {names[i], {}};
      for (const char* matrix_type : matrix_types)
        for (const MatFactorType factor_type : factor_types) {
          Constructor original = nullptr;
          check(MatSolverTypeGet(solver.name.c_str(), matrix_type, factor_type, nullptr, nullptr, &original));
          if (original) solver.originals[{matrix_type, factor_type}] = original;
          check(MatSolverTypeRegister(solver.name.c_str(), matrix_type, factor_type, constructors[i]));
        }
    }
  });
}

}  // namespace fpm
