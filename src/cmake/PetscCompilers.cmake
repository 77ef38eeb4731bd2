# Chooses PETSc's compilers for C and C++, unless the user has chosen others. Of an MPI wrapper it takes the compiler
# inside, so that MPI's flags are spelt out for tools that read compile_commands.json.
function(fpm_default_compiler language name)
  fpm_petsc_compiler(compiler ${name})
  if(CMAKE_${language}_COMPILER OR DEFINED ENV{${name}} OR NOT compiler)
    return()
  endif()
  execute_process(COMMAND ${compiler} -show RESULT_VARIABLE failed OUTPUT_VARIABLE command ERROR_QUIET)
  if(NOT failed AND command MATCHES "^([^ ]*ccache +)?([^ \n]+)")
    set(compiler ${CMAKE_MATCH_2})
  endif()
  set(CMAKE_${language}_COMPILER ${compiler} PARENT_SCOPE)
endfunction()

fpm_default_compiler(C CC)
fpm_default_compiler(CXX CXX)
