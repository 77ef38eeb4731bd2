#include "refine/solves.hpp"

#include <random>

#include "refine/refinement.hpp"

namespace fpm {
namespace {

void solve_apart(Solver& solver, const Input& input, View<PetscScalar> b, View<PetscScalar> x, bool transposed,
                 bool checked) {
  if (!solver.last_resort()) {
    Refinement refinement(solver, input, transposed);
    const std::shared_ptr<const ScalarForm> form = solver.current_form(input.matrix);
    form->in_complex(b, x, transposed, solver.columns_at_once(), [&](auto sources, auto fields) {
      if (solver.last_resort()) return;
      fill(fields, Complex{});
      refinement.run(sources, fields, true, {[&] { return refinement.short_of_direct(); }});
    });
  }
  if (const LastResort* factors = solver.last_resort()) {
    const Tally tally(solver.history, &History::solve_flops);
    factors->solve(b, x, transposed);
    if (checked) require_solutions(*factors, input, b, x, transposed);
  }
}

}  // namespace

void solve_directly(Solver& solver, const Input& input, View<PetscScalar> b, View<PetscScalar> x, bool transposed,
                    bool checked) {
  MPI_Comm comm = comm_of(input.matrix);
  adapt_to_changes(solver, input);
  solver.history.begin_solve(b.cols);
  if (on_all_ranks(comm, b.data != x.data || b.rows == 0)) return solve_apart(solver, input, b, x, transposed, checked);
  Matrix<PetscScalar> sources;
  for (int first = 0; first < b.cols; first += sources.cols) {
    collectively(comm, [&] { sources.reshape(b.rows, std::min(solver.columns_at_once(), b.cols - first)); });
    copy<PetscScalar, PetscScalar>(b.columns(first, sources.cols), sources);
    solve_apart(solver, input, sources, x.columns(first, sources.cols), transposed, checked);
  }
}

void apply_once(Solver& solver, View<PetscScalar> b, View<PetscScalar> x, bool transposed) {
  const Tally tally(solver.history, &History::solve_flops);
  solver.history.begin_solve(b.cols);
  if (solver.last_resort()) return solver.last_resort()->solve(b, x, transposed);
  const Threads crew(solver.threads());
  solver.form()->in_complex(b, x, transposed, solver.columns_at_once(), [&](auto sources, auto fields) {
    fill(fields, Complex{});
    solver.factorization().add_solution({sources}, fields, {transposed, false});
    ++solver.history.passes;
  });
}

void adapt_to_changes(Solver& solver, const Input& input) {
  if (solver.has_factored(input.matrix)) return;
  if (solver.last_resort() || solver.current_form(input.matrix)->pairing() != solver.form()->pairing())
    carry_out({Remedy::refresh, "the matrix has changed"}, solver, input);
}

void probe(Solver& solver, const Input& input) {
  if (solver.probed || solver.last_resort() || !solver.has_factored(input.matrix)) return;
  MPI_Comm comm = comm_of(input.matrix);
  Matrix<Complex> vectors;
  const int size = solver.current(input.matrix).rows()->own();
  collectively(comm, [&] { vectors = zeros<Complex>(size, 2); });
  const View<Complex> b = vectors.columns(0, 1), x = vectors.columns(1, 1);
  const bool real = solver.form()->is_real();
  std::minstd_rand random(rank_in(comm) + 1);
  const auto uniform = [&] { return static_cast<double>(random()) / std::minstd_rand::max() - 0.5; };
  for (int i = 0; i < size; ++i)
    b(i, 0) = Complex{uniform(), real ? 0 : uniform()} / solver.factorization().scaling().of_source(i, false);

  // Each mode has a share of about 1 / sqrt(size) in b, so none can hide below this.
  constexpr double fraction = 1e-6;
  Refinement refinement(solver, input, false);
  refinement.run(b, x, true, {[&] {
                   return Refinement::Open{!refinement.finished(0) && refinement.scaled_fraction(0) > fraction};
                 }});
  solver.probed = true;
}

}  // namespace fpm
