"""What can be measured: solvers at their best settings, models, and a case that pairs them."""
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

TOLERANCE = 1e-7
BLOCK_SOURCES = 32

Grid = tuple[int, int]


@dataclass(frozen=True)
class Solver:
    name: str
    options: str
    solves_blocks: bool = True  # otherwise KSPMatSolve takes one source after another
    driver: str = ""  # a program of get-peers, in place of fpm-measure


# AMD factors these matrices sooner than MUMPS's own choice, and a block is quickest in one piece.
_MUMPS = f"-ksp_type preonly -pc_factor_mat_solver_type mumps -mat_mumps_icntl_7 0 -mat_mumps_icntl_27 {BLOCK_SOURCES}"
_GMRES = "-ksp_type gmres -ksp_pc_side right -ksp_gmres_restart 300 -ksp_max_it 300"

FPM = Solver("fpm", "-ksp_type fpm")
FPM_DIRECT = Solver("fpm, preonly", "-ksp_type preonly -pc_type fpm")
FPM_GMRES = Solver("GMRES + fpm", "-plain_ksp -pc_type fpm")
FPM_PML = Solver("fpm, pml", "-ksp_type fpm -pc_fpm_transmission pml")
MUMPS_LDL = Solver("MUMPS LDL'", f"{_MUMPS} -pc_type cholesky")
MUMPS_LU = Solver("MUMPS LU", f"{_MUMPS} -pc_type lu")
PETSC_LU = Solver("PETSc LU", "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type petsc")
SWEEP = Solver("GMRES + sweep", f"{_GMRES} -pc_type sweep", solves_blocks=False)
# As on four ranks. With more blocks, or with restarts, it stalls on the smallest grid.
ASM = Solver("GMRES + ASM", f"{_GMRES} -pc_type asm -pc_asm_blocks 4 -sub_pc_type lu", solves_blocks=False)


class PublicModel(NamedTuple):
    file: str
    options: str  # that describe the file
    stand_in: str  # the built-in model for where it is missing


# Any other model is built in.
MODEL_FILES = {
    "marmousi": PublicModel("marmousi_vp_2301x751_4m.f32", "-shape 2301,751 -spacing 4", "basin"),
    "salt": PublicModel("SEGmodel2Dsalt.dat", "-spacing 52.7,32.8", "lens"),
}


@dataclass(frozen=True)
class Case:
    """One run of fpm-measure, or of a peer's driver."""
    solver: Solver
    model: str
    grid: Grid
    options: str = ""
    ranks: int = 1
    threads: int = 1
    further_solves: bool = False
    block: bool = False
    tolerance: float = TOLERANCE  # of the true residual
    system: str = ""  # one of families.py, in place of the model and the grid
    optional: bool = False  # its row stands without it

    def __str__(self) -> str:
        ranks = f"on {self.ranks} ranks" if self.ranks > 1 else ""
        ranks += f"with {self.threads} threads" if self.threads > 1 else ""
        problem = self.system or f"{self.model} {size(self.grid)}"
        return " ".join(filter(None, [f"{self.solver.name}:", problem, self.options, ranks]))

    def replaced_model(self, data: Path) -> str:
        """The public model for which a generated medium stands in, if any."""
        model = "marmousi" if ":" in self.system else self.model
        return model if model in MODEL_FILES and not (data / MODEL_FILES[model].file).is_file() else ""

    def system_file(self, data: Path, systems: Path) -> Path:
        return systems / f"{self.system.replace(':', '-')}{'-generated' if self.replaced_model(data) else ''}.petsc"

    def model_arguments(self, data: Path) -> list[str]:
        if self.model not in MODEL_FILES:
            return ["-model", self.model]
        file, description, stand_in = MODEL_FILES[self.model]
        return ["-model", stand_in] if self.replaced_model(data) else ["-model", str(data / file), *description.split()]

    def arguments(self, data: Path, systems: Path) -> list[str]:
        if self.system:
            file, options = str(self.system_file(data, systems)), self.solver.options.split()
            if self.solver.driver:
                return [file, str(self.tolerance), str(BLOCK_SOURCES if self.block else 0), *options]
            return ["-system", file, *options, *self.options.split(), "-ksp_rtol", str(self.tolerance),
                    *(["-block", str(BLOCK_SOURCES)] if self.block else [])]
        options = [f"-grid {self.grid[0]},{self.grid[1]}", self.options, self.solver.options,
                   f"-ksp_rtol {self.tolerance}", "" if self.further_solves else "-first_only",
                   f"-block {BLOCK_SOURCES}" if self.block else ""]
        return [*self.model_arguments(data), *shlex.split(" ".join(options))]


def size(grid: Grid) -> str:
    return f"{grid[0]}x{grid[1]}"


def shrunk(grid: Grid, factor: int) -> Grid:
    return grid[0] // factor, grid[1] // factor
