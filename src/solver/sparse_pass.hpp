// C P B for sparse B and C and the approximate inverse P, from the blocks that hold sources or receivers.
//
// A leaf's solution is linear in its sources and in the tree's answer. A receiver sees the answer through the traces
// that it would cause as a source of the transposed system. So leaves solve only for what lies in them, and the tree
// joins the traces of the sources to those of the receivers.
#pragma once

#include <functional>

#include "solver/factorization.hpp"
#include "solver/terminals.hpp"

namespace fpm {

// Takes some rows of (C P B)', from the one with this number on. Every rank gets all of them.
using ResponseRows = std::function<void(int first, View<Complex> rows)>;

// Collective. For impedance leaves. With `transposed`, P' takes the place of P.
void sparse_pass(Factorization& factors, const Layout& layout, const SparseVectors& sources,
                 const SparseVectors& receivers, bool transposed, const ResponseRows& take);

}  // namespace fpm
