"""What pip calls to build petsc-fpm (PEP 517). It needs only CMake, so pip fetches nothing for the build.

CMAKE_ARGS in the environment adds settings. `--config-settings build-dir=FOLDER` packs a build that is configured.
"""
from __future__ import annotations

import base64
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]


def cmake(*arguments: str | Path) -> None:
    if not shutil.which("cmake"):
        sys.exit("petsc-fpm is built by CMake, on PETSc. On Debian: apt install g++ make cmake pkg-config "
                 "libpetsc-complex-dev. With conda: conda install cxx-compiler make cmake pkg-config petsc")
    if subprocess.run(["cmake", *arguments]).returncode != 0:
        sys.exit("CMake has failed, as printed above.")


def configure(build: Path) -> None:
    # A conda environment counts even if its pip is called without activating it.
    own = [f"-DCMAKE_PREFIX_PATH={sys.base_prefix}"] if Path(sys.base_prefix, "conda-meta").is_dir() else []
    cmake("-S", ROOT, "-B", build, "-DFPM_BUILD_PROGRAMS=OFF", "-DFPM_BUILD_TESTS=OFF", "-DFPM_BUILD_FORTRAN=OFF", *own,
          *shlex.split(os.environ.get("CMAKE_ARGS", "")))


def pack(folder: Path, wheel_directory: str) -> str:
    info, = folder.glob("*.dist-info")
    tag = "py3-none-" + re.sub("[-.]", "_", sysconfig.get_platform())
    (info / "WHEEL").write_text(f"Wheel-Version: 1.0\nGenerator: fpm\nRoot-Is-Purelib: false\nTag: {tag}\n")
    # A wheel holds no links, so a library goes in once, under the name of the link that leads to it.
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    linked = {path.resolve() for path in paths if path.is_symlink()}
    name, record = f"{info.stem}-{tag}.whl", []
    with zipfile.ZipFile(Path(wheel_directory, name), "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as wheel:
        for path in (path for path in paths if path not in linked):
            content, inside = path.read_bytes(), path.relative_to(folder).as_posix()
            digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
            wheel.write(path, inside)
            record.append(f"{inside},sha256={digest},{len(content)}\n")
        wheel.writestr(f"{info.name}/RECORD", "".join(record) + f"{info.name}/RECORD,,\n")
    return name


def build_wheel(wheel_directory: str, config_settings: dict[str, str] | None = None,
                metadata_directory: str | None = None) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        staged = Path(scratch, "wheel").resolve()
        build = Path((config_settings or {}).get("build-dir", Path(scratch, "build")))
        if not (build / "cmake_install.cmake").exists():
            configure(build)
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(min(os.cpu_count() or 1, 16))
        cmake("--build", build, "--target", "fpm_python", "--parallel", jobs)
        cmake("--install", build, "--component", "python", "--prefix", staged)
        return pack(staged, wheel_directory)


def build_sdist(sdist_directory: str, config_settings: dict[str, str] | None = None) -> str:
    version = re.findall(r"project\(fpm VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0]
    stem = f"petsc_fpm-{version}"
    with tarfile.open(Path(sdist_directory, f"{stem}.tar.gz"), "w:gz") as archive, \
            tempfile.NamedTemporaryFile("w") as info:
        for name in "CMakeLists.txt", "README.md", "pyproject.toml", "docs", "include", "src":
            archive.add(ROOT / name, f"{stem}/{name}", filter=lambda item: None if "__pycache__" in item.name else item)
        print(f"Metadata-Version: 2.1\nName: petsc-fpm\nVersion: {version}", file=info, flush=True)
        archive.add(info.name, f"{stem}/PKG-INFO")
    return f"{stem}.tar.gz"
