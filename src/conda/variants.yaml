# The defaults of recipe.yaml.
scalar: [complex]
mpi: [mpich]
c_stdlib: [sysroot]
c_stdlib_version: ["2.28"]
