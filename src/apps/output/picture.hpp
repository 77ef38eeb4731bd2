#pragma once

#include <string>

#include "apps/wave/helmholtz.hpp"

namespace fpm::wave {

// Collective. Writes a PNG of the model, to scale: slow is light and fast is dark. Over it lies the real part of
// the field, red where positive and blue where negative, with the geometric spreading from `source` taken out.
void write_picture(const std::string& path, const Helmholtz& problem, Vec field, Point source);

}  // namespace fpm::wave
