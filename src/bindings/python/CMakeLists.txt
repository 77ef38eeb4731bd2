# The package petsc_fpm, importable from the folder `python` of the build. It loads its native part by ctypes, so the
# build needs no Python, and serves every version.
set(package ${PROJECT_BINARY_DIR}/python/petsc_fpm)
add_library(fpm_python MODULE calls.cpp process.cpp ../../support/error.cpp)
target_include_directories(fpm_python PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(fpm_python PRIVATE FPM_PETSC_ROOT="${FPM_PETSC_ROOT}")
target_link_libraries(fpm_python PRIVATE fpm)
set_target_properties(fpm_python PROPERTIES CXX_VISIBILITY_PRESET hidden SUFFIX .so
  LIBRARY_OUTPUT_DIRECTORY ${package}$<0:> INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>")

file(GLOB modules CONFIGURE_DEPENDS petsc_fpm/*.py petsc_fpm/py.typed)
foreach(module IN LISTS modules)
  get_filename_component(name ${module} NAME)
  file(MAKE_DIRECTORY ${package})
  file(CREATE_LINK ${module} ${package}/${name} SYMBOLIC COPY_ON_ERROR)
endforeach()

# What wheel_backend.py packs.
configure_file(METADATA.in METADATA @ONLY)
set(in_wheel COMPONENT python EXCLUDE_FROM_ALL)
install(TARGETS fpm_python LIBRARY DESTINATION petsc_fpm ${in_wheel})
install(TARGETS fpm LIBRARY DESTINATION petsc_fpm NAMELINK_SKIP ${in_wheel})
install(FILES ${modules} DESTINATION petsc_fpm ${in_wheel})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/METADATA DESTINATION petsc_fpm-${PROJECT_VERSION}.dist-info ${in_wheel})
