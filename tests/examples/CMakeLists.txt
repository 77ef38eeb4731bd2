set(environment FPM_LIBRARY=$<TARGET_FILE:fpm> FPM_MPIEXEC=${MPIEXEC_EXECUTABLE}
  FPM_UNCHANGED=$<TARGET_FILE:unchanged> FPM_THREE_LAYERS=$<TARGET_FILE:three_layers>)
if(TARGET cavity)
  list(APPEND environment FPM_CAVITY=$<TARGET_FILE:cavity>)
endif()

# The interpreter cannot load a sanitized library.
find_path(FPM_PETSC4PY_PATH petsc4py NO_DEFAULT_PATH
  PATHS ${FPM_PETSC_ROOT}/lib/python3/dist-packages ${FPM_PETSC_ROOT}/${PETSC_ARCH}/lib)
if(FPM_PETSC4PY_PATH AND NOT FPM_SANITIZE)
  list(APPEND environment PYTHONPATH=${FPM_PETSC4PY_PATH} FPM_UNCHANGED_PY=${PROJECT_SOURCE_DIR}/examples/unchanged.py)
endif()

# PETSc's own tutorials, as they are.
string(REGEX MATCH "^[0-9]+[.][0-9]+" release "${FPM_PETSC_VERSION}")
find_path(FPM_PETSC_TUTORIALS ex46.c NO_DEFAULT_PATH PATH_SUFFIXES src/ksp/ksp/tutorials
  PATHS ${FPM_PETSC_ROOT} ${FPM_PETSC_ROOT}/share/petsc/examples /usr/share/petsc/${release}/share/petsc/examples)
foreach(tutorial ex11 ex46)
  if(FPM_PETSC_TUTORIALS)
    add_executable(${tutorial} ${FPM_PETSC_TUTORIALS}/${tutorial}.c)
    target_compile_options(${tutorial} PRIVATE -w)
    target_link_libraries(${tutorial} fpm::petsc m)
    string(TOUPPER FPM_${tutorial} name)
    list(APPEND environment ${name}=$<TARGET_FILE:${tutorial}>)
  endif()
endforeach()

fpm_add_test(examples COMMAND ${CMAKE_COMMAND} -E env ${environment}
  ${FPM_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/test_examples.py --verbose)
