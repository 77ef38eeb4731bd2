// What the programs share: start-up, -help, messages, and the way they fail.
#pragma once

#include <functional>
#include <string>

#include "apps/wave/petsc.hpp"

namespace fpm::cli {

// Runs `body` inside PETSc, with the plugin registered, and returns the exit status. An exception, on all ranks or
// on some, becomes one message and a non-zero status everywhere.
int run_program(int argc, char** argv, const std::string& help, const std::function<void()>& body);

// The first rank prints a line.
void print_line(const std::string& line);
void warn(const std::string& message);

// Collective. The wall-clock seconds until every rank has finished `work`.
double timed(const std::function<void()>& work);

}  // namespace fpm::cli
