// Solvers set up from options, and independent checks of their answers.
#pragma once

#include <fpm.h>
#include <gtest/gtest.h>

#include "support/mpi.hpp"
#include "support/problems.hpp"

namespace fpm::test {

// The four ways to use the method.
inline const std::string direct = "-ksp_type preonly -pc_type fpm ";
inline const std::string gmres = "-ksp_type gmres -pc_type fpm -ksp_rtol 1e-13 ";
inline const std::string own_ksp = "-ksp_type fpm -ksp_rtol 1e-11 ";
inline const std::string by_factor = "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type fpm ";

// The independent solver, and the same with refinement: on its own, a pivoting LU can leave a residual of 1e-7. On a
// PETSc without MUMPS, its own LU on every rank stands in, always refined since it does not pivot.
inline const std::string refined = "-ksp_type richardson -ksp_norm_type none -ksp_max_it 3 ";
#if defined(PETSC_HAVE_MUMPS)
inline const std::string mumps =
    "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps -mat_mumps_icntl_7 0 -mat_mumps_icntl_14 300 ";
#else
inline const std::string mumps = refined + "-pc_type redundant -redundant_pc_type lu ";
#endif
inline const std::string refined_mumps = mumps + refined;

// A KSP whose options, under a prefix of its own, are in the database while it lives. If its PC is fpm, each solve and
// the destructor expect the method itself to have answered, with the factors that were asked for, unless `worst` allows
// more.
class Solver {
 public:
  Solver(Mat matrix, const std::string& options, PCFPMPath worst = PC_FPM_PATH_ACCELERATED,
         const std::string& inner_prefix = "");
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;
  ~Solver();

  KSP ksp() const { return ksp_; }
  PC pc() const;
  Handle<Vec> solve(Vec b, bool transposed = false) const;
  KSPConvergedReason reason() const;
  PetscInt iterations() const;
  std::string view() const;  // on every rank
  PCFPMStatistics statistics() const;
  Mat factor() const;  // of a PC of type lu or cholesky, created if need be

 private:
  void clear_options();
  void expect_allowed_path() const;

  PCFPMPath worst_;
  int number_ = 0;
  Handle<KSP> ksp_;
  std::vector<std::string> option_names_;
};

Handle<Vec> vector_for(Mat matrix);
Handle<Vec> random_source(Mat matrix, unsigned seed = 1);
Handle<Mat> random_block(Mat matrix, PetscInt columns);
Handle<Vec> point_source(Mat matrix, double fraction_of_rows = 0.45);

// |b - A x| / |b|, and |x - y| / |y|.
double residual(Mat matrix, Vec b, Vec x, bool transposed = false);
double difference(Vec x, Vec y);

// Solves, and expects convergence, a true residual within the bound, and MUMPS's answer. Returns the iterations.
PetscInt expect_solves(const Solver& solver, Vec b, double bound = 1e-10, bool transposed = false);
PetscInt expect_solves(Mat matrix, const std::string& options, double bound = 1e-10);

// Expects the last solve to have taken this path, for a reason with these words.
void expect_path(const Solver& solver, PCFPMPath path, const std::string& words = "");

// Expects the work to raise a PETSc error on this rank, with these words in its message.
void expect_error(const std::function<void()>& work, const std::string& words);

// What -info prints during some work, on every rank.
std::string info_during(const std::function<void()>& work);

// How often a log event has run on this rank.
int event_count(const char* name);

// The bytes that this rank has allocated and not freed.
double heap_bytes();

inline bool contains(const std::string& whole, const std::string& part) {
  return whole.find(part) != std::string::npos;
}

}  // namespace fpm::test
