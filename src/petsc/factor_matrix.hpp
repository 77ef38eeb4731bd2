// The data of a factor matrix, and what its two files share.
#pragma once

#include <petsc/private/matimpl.h>

#include "petsc/pc_fpm.hpp"

namespace fpm {

struct FactorMatrix {
  Handle<PC> pc;  // of type fpm, for a copy of the matrix

  // What MatGetInfo and MUMPS's getters tell of the method's factors. They are not collective, so this is kept.
  struct Figure {
    double own = 0, largest = 0, sum = 0;
  };
  Figure entries, bytes, flops;
  double matrix_entries = 0;
  double earlier_flops = 0;  // of the set-ups for other matrices

  static FactorMatrix& of(Mat factor) { return *static_cast<FactorMatrix*>(factor->data); }
  PcFpm& fpm() const { return data_of<PcFpm>(pc); }

  // MUMPS's own factor matrix, if the last resort has been taken.
  Mat by_mumps() const { return fpm().solver.last_resort() ? fpm().solver.last_resort()->factor() : nullptr; }

  // Collective. After the factors have changed.
  void take_figures();
};

// Gives a factor matrix the methods of MUMPS's, or takes them away.
void compose_mumps_methods(Mat factor, bool present);

// What the program has asked of MUMPS that must be computed along with the factors, or null.
const char* wish_for_pivots(const MumpsControls& controls);

}  // namespace fpm
