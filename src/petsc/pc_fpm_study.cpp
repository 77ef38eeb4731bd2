// The parts of the tree that a user can take out of PCFPM.
#include "petsc/pc_fpm.hpp"
#include "solver/map_factorization.hpp"
#include "solver/paired_geometry.hpp"

namespace fpm {
namespace {

// The blocks on each level. It needs no factorization, so it also serves where a series would diverge.
std::vector<int> block_counts(PC pc) {
  const PcFpm& self = data_of<PcFpm>(pc);
  const Input input = input_of(pc);
  std::unique_ptr<Layout> fresh;
  if (!self.solver.has_factored(input.matrix) || !self.solver.layout()) {
    const SparseRows rows(input.matrix);
    const PairedGeometry paired(input, rows);
    const Geometry& geometry = paired.get();
    fresh =
        std::make_unique<Layout>(geometry, rows, Pattern(rows), grid_for(geometry, rows, self.settings), self.settings);
  }
  std::vector<int> counts;
  for (const auto& level : (fresh ? *fresh : *self.solver.layout()).hierarchy().levels) counts.push_back(length(level));
  return counts;
}

int valid_level(PetscInt level, int levels) {
  if (level < 0 || level >= levels)
    throw Error(PETSC_ERR_ARG_OUTOFRANGE, "There is no level ", level, ". Levels go from 0 to ", levels - 1);
  return static_cast<int>(level);
}

template <class T>
T& output(T* pointer) {
  if (!pointer) throw Error(PETSC_ERR_ARG_NULL, "The pointer for the result is null");
  return *pointer;
}

#if defined(PETSC_USE_COMPLEX)
void take_out(PC pc, Study::Subject subject, PetscInt level, PetscInt block, Mat& result, IS* rows) {
  const std::vector<int> counts = block_counts(pc);
  const int blocks = counts[valid_level(level, length(counts))];
  if (block < 0 || block >= blocks)
    throw Error(PETSC_ERR_ARG_OUTOFRANGE, "There is no block ", block, " on level ", level,
                ". Its blocks go from 0 to ", blocks - 1);
  const StudiedMatrix studied = Solver::study(input_of(pc), data_of<PcFpm>(pc).settings,
                                              {subject, static_cast<int>(level), static_cast<int>(block)});

  const int own = studied.matrix.rows, all = reduced(comm_of(pc), own, MPI_SUM);
  Handle<Mat> matrix;
  check(MatCreateDense(comm_of(pc), own, own, all, all, nullptr, matrix.put()));
  copy<Complex, Complex>(studied.matrix, Columns(matrix, Columns::Access::modify));
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  if (rows) check(ISCreateGeneral(comm_of(pc), own, studied.rows.data(), PETSC_COPY_VALUES, rows));
  result = matrix.release();
}
#else
void take_out(PC, Study::Subject, PetscInt, PetscInt, Mat&, IS*) {
  throw Error(PETSC_ERR_SUP, "The maps of the tree are complex, so only a complex PETSc can hold them");
}
#endif

}  // namespace
}  // namespace fpm

using namespace fpm;

PetscErrorCode PCFPMGetLevels(PC pc, PetscInt* levels) {
  return guarded([&] { output(levels) = length(block_counts(pc)); });
}

PetscErrorCode PCFPMGetBlockCount(PC pc, PetscInt level, PetscInt* blocks) {
  return guarded([&] {
    const std::vector<int> counts = block_counts(pc);
    output(blocks) = counts[valid_level(level, length(counts))];
  });
}

PetscErrorCode PCFPMGetExchangeCount(PC pc, PetscInt level, PetscInt* exchanges) {
  return guarded([&] {
    const PcFpm& self = data_of<PcFpm>(pc);
    check(PCSetUp(pc));
    ensure_factored(pc);
    if (self.solver.analysis() && !self.solver.layout()) {  // fronts exchange nothing
      valid_level(level, length(block_counts(pc)));
      output(exchanges) = 0;
      return;
    }
    if (!self.solver.layout())
      throw Error(PETSC_ERR_ARG_WRONGSTATE,
                  "There is no tree, since the matrix is empty or has needed the last resort");
    const std::vector<LevelRecord> records =
        dynamic_cast<const MapFactorization&>(self.solver.factorization()).records();
    const double own = records[valid_level(level, length(records))].exchanges;
    output(exchanges) = static_cast<PetscInt>(reduced(comm_of(pc), own, MPI_MAX));
  });
}

PetscErrorCode PCFPMCreateTraceMap(PC pc, PetscInt level, PetscInt block, Mat* map, IS* rows) {
  return guarded([&] { take_out(pc, Study::Subject::map, level, block, output(map), rows); });
}

PetscErrorCode PCFPMCreateExchangeMap(PC pc, PetscInt level, PetscInt block, Mat* map) {
  return guarded([&] { take_out(pc, Study::Subject::exchange, level, block, output(map), nullptr); });
}
