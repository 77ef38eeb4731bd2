# The conda package petsc-fpm: the plugin, its header and the Python package, for one PETSc.
#   rattler-build build -r src/conda -c conda-forge [--variant scalar=real] [--variant mpi=openmpi]
package:
  name: petsc-fpm
  version: 0.1.0

source:
  path: ../..

build:
  number: 0
  string: ${{ scalar }}_${{ mpi }}_h${{ hash }}_0
  script:
    - cmake -S . -B build-recipe -G Ninja $CMAKE_ARGS -DPETSC_DIR=$PREFIX -DPETSC_ARCH= -DCMAKE_INSTALL_PREFIX=$PREFIX
      -DCMAKE_INSTALL_LIBDIR=lib -DFPM_BUILD_PROGRAMS=OFF -DFPM_BUILD_TESTS=OFF -DFPM_BUILD_FORTRAN=OFF
    - cmake --build build-recipe --parallel $CPU_COUNT
    - cmake --install build-recipe
    - $PYTHON -m pip install . --no-deps --no-index --config-settings build-dir=build-recipe

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ compiler("cxx") }}
    - ${{ stdlib("c") }}
    - cmake
    - ninja
    - pkg-config
  host:
    - petsc * ${{ scalar }}_*
    - ${{ mpi }}
    - libblas
    - liblapack
    - metis
    - pip
    - python
    - scipy
  run:
    - petsc * ${{ scalar }}_*
    - python
    - scipy

tests:
  - package_contents:
      include: [fpm.h]
      files: [lib/libfpm.so]
  - script:
      - python -c "import petsc_fpm; assert abs(petsc_fpm.spsolve([[2, 1j], [0, 4]], [2 + 1j, 4]) - 1).max() < 1e-12"

about:
  summary: A fast direct solver for wave problems, as a PETSc plugin and in place of SciPy's splu
