"""What can be measured: solvers at their best settings, models, and a case that pairs them."""
import shlex
from dataclasses import dataclass
from pathlib import Path

TOLERANCE = 1e-7
BLOCK_SOURCES = 32

Grid = tuple[int, int]


@dataclass(frozen=True)
class Solver:
    name: str
    options: str
    solves_blocks: bool = True  # otherwise KSPMatSolve takes one source after another


# AMD factors these matrices sooner than MUMPS's own choice, and a block is quickest in one piece.
_MUMPS = f"-ksp_type preonly -pc_factor_mat_solver_type mumps -mat_mumps_icntl_7 0 -mat_mumps_icntl_27 {BLOCK_SOURCES}"
_GMRES = "-ksp_type gmres -ksp_pc_side right -ksp_gmres_restart 300 -ksp_max_it 300"

FPM = Solver("fpm", "-ksp_type fpm")
FPM_DIRECT = Solver("fpm, preonly", "-ksp_type preonly -pc_type fpm")
FPM_GMRES = Solver("GMRES + fpm", "-plain_ksp -pc_type fpm")
FPM_PML = Solver("fpm, pml", "-ksp_type fpm -pc_fpm_transmission pml")
MUMPS_LDL = Solver("MUMPS LDL'", f"{_MUMPS} -pc_type cholesky")
MUMPS_LU = Solver("MUMPS LU", f"{_MUMPS} -pc_type lu")
MUMPS_SINGLE = Solver("MUMPS LDL' in single, refined",
                      "-ksp_type richardson -ksp_norm_type unpreconditioned -pc_type cmumps")
PETSC_LU = Solver("PETSc LU", "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type petsc")
SWEEP = Solver("GMRES + sweep", f"{_GMRES} -pc_type sweep", solves_blocks=False)
# As on four ranks. With more blocks, or with restarts, it stalls on the smallest grid.
ASM = Solver("GMRES + ASM", f"{_GMRES} -pc_type asm -pc_asm_blocks 4 -sub_pc_type lu", solves_blocks=False)

# The file of each public model, and the options that describe it. Any other model is built in.
MODEL_FILES = {
    "marmousi": ("marmousi_vp_2301x751_4m.f32", "-shape 2301,751 -spacing 4"),
    "salt": ("SEGmodel2Dsalt.dat", "-spacing 52.7,32.8"),
}


@dataclass(frozen=True)
class Case:
    """One run of fpm-measure."""
    solver: Solver
    model: str
    grid: Grid
    options: str = ""
    ranks: int = 1
    further_solves: bool = False
    block: bool = False
    tolerance: float = TOLERANCE  # of the true residual
    system: str = ""  # one of families.py, in place of the model and the grid

    def __str__(self) -> str:
        ranks = f"on {self.ranks} ranks" if self.ranks > 1 else ""
        problem = self.system or f"{self.model} {size(self.grid)}"
        return " ".join(filter(None, [f"{self.solver.name}:", problem, self.options, ranks]))

    def data_file(self) -> str:
        """What it needs from the folder of public data, if anything."""
        if self.system and ":" not in self.system:
            return f"matrices/{self.system}.npz"
        return MODEL_FILES.get("marmousi" if self.system else self.model, ("", ""))[0]

    def system_file(self, systems: Path) -> Path:
        return systems / f"{self.system.replace(':', '-')}.petsc"

    def arguments(self, data: Path, systems: Path) -> list[str]:
        if self.system:
            given = f"{self.solver.options} -ksp_rtol {self.tolerance}"
            return ["-system", str(self.system_file(systems)), *given.split()]
        file, description = MODEL_FILES.get(self.model, ("", ""))
        options = [description, f"-grid {self.grid[0]},{self.grid[1]}", self.options, self.solver.options,
                   f"-ksp_rtol {self.tolerance}", "" if self.further_solves else "-first_only",
                   f"-block {BLOCK_SOURCES}" if self.block else ""]
        return ["-model", str(data / file) if file else self.model, *shlex.split(" ".join(options))]


def size(grid: Grid) -> str:
    return f"{grid[0]}x{grid[1]}"


def shrunk(grid: Grid, factor: int) -> Grid:
    return grid[0] // factor, grid[1] // factor
