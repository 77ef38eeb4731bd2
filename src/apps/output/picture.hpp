#pragma once

#include <string>

#include "apps/wave/gather.hpp"
#include "apps/wave/helmholtz.hpp"

namespace fpm::wave {

// Collective. Writes a PNG of the model, to scale: slow is light and fast is dark. Over it lies the real part of
// the field, red where positive and blue where negative, with the geometric spreading from the first shot taken out.
void draw_field(const std::string& path, const Helmholtz& problem, Vec field, const Survey& survey);

// Writes a PNG of the first shot's traces, times the square root of the time.
void draw_gather(const std::string& path, const Survey& survey, const Recording& recording,
                 const std::vector<float>& traces);

}  // namespace fpm::wave
