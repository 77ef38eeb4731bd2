// What the drivers of the peers share. Each factors a symmetric system in single precision, refines one solve in
// double, and prints the line of JSON that fpm-measure would. They use no PETSc, whose BLAS and MUMPS would clash with
// theirs.
#pragma once

#include <malloc.h>
#if defined(__SSE__)
#include <pmmintrin.h>
#endif

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace fpm::peer {

using Complex = std::complex<double>;
using Arguments = std::vector<std::string>;

template <class Scalar>
using Single = std::conditional_t<std::is_same_v<Scalar, double>, float, std::complex<float>>;

template <class Scalar>
struct System {
  std::vector<int> starts, columns;
  std::vector<Scalar> values, source;

  int size() const { return static_cast<int>(source.size()); }
};

// The upper triangle in single precision, with indices from 1.
template <class Scalar>
struct Triangle {
  explicit Triangle(const System<Scalar>& system) {
    columns.reserve((system.columns.size() + system.size()) / 2);
    values.reserve(columns.capacity());
    for (int row = 0; row < system.size(); ++row) {
      for (int k = system.starts[row]; k < system.starts[row + 1]; ++k) {
        if (system.columns[k] < row) continue;
        columns.push_back(system.columns[k] + 1);
        values.push_back(static_cast<Single<Scalar>>(system.values[k]));
      }
      starts.push_back(static_cast<int>(columns.size()) + 1);
    }
  }

  std::vector<int> starts{1}, columns;
  std::vector<Single<Scalar>> values;
};

// PETSc's files are big-endian, and conda-forge has these peers for little-endian processors.
template <class Value, class Word = Value>
std::vector<Value> read_big_endian(std::istream& file, std::size_t count) {
  std::vector<Value> values(count);
  auto* bytes = reinterpret_cast<char*>(values.data());
  if (!file.read(bytes, count * sizeof(Value))) throw std::runtime_error("the system's file is missing or cut short");
  for (std::size_t at = 0; at < count * sizeof(Value); at += sizeof(Word))
    std::reverse(bytes + at, bytes + at + sizeof(Word));
  return values;
}

// As families.py writes it.
inline System<Complex> read_system(const std::string& path) {
  constexpr int petsc_matrix = 1211216;
  std::ifstream file(path, std::ios::binary);
  const std::vector<int> header = read_big_endian<int>(file, 4);
  if (header[0] != petsc_matrix) throw std::runtime_error(path + " holds no PETSc matrix with 32-bit indices");
  System<Complex> system{{0}, {}, {}, {}};
  for (const int length : read_big_endian<int>(file, header[1])) system.starts.push_back(system.starts.back() + length);
  system.columns = read_big_endian<int>(file, header[3]);
  system.values = read_big_endian<Complex, double>(file, header[3]);
  file.ignore(2 * sizeof(int));
  system.source = read_big_endian<Complex, double>(file, header[1]);
  return system;
}

inline bool is_real(const std::vector<Complex>& values) {
  return std::all_of(values.begin(), values.end(), [](Complex value) { return value.imag() == 0; });
}

inline std::vector<double> real_parts(const std::vector<Complex>& values) {
  std::vector<double> parts(values.size());
  std::transform(values.begin(), values.end(), parts.begin(), [](Complex value) { return value.real(); });
  return parts;
}

template <class Scalar>
std::vector<Scalar> product(const System<Scalar>& system, const std::vector<Scalar>& x) {
  std::vector<Scalar> y(x.size());
  for (int row = 0; row < system.size(); ++row) {
    Scalar sum = 0;
    for (int k = system.starts[row]; k < system.starts[row + 1]; ++k) sum += system.values[k] * x[system.columns[k]];
    y[row] = sum;
  }
  return y;
}

inline double conjugate(double value) { return value; }
inline Complex conjugate(Complex value) { return std::conj(value); }

template <class Scalar>
Scalar dot(const std::vector<Scalar>& x, const std::vector<Scalar>& y) {
  Scalar sum = 0;
  for (std::size_t i = 0; i < x.size(); ++i) sum += conjugate(x[i]) * y[i];
  return sum;
}

template <class Scalar>
double length(const std::vector<Scalar>& x) {
  return std::sqrt(std::real(dot(x, x)));
}

template <class Scalar>
void add(std::vector<Scalar>& y, Scalar weight, const std::vector<Scalar>& x) {
  for (std::size_t i = 0; i < x.size(); ++i) y[i] += weight * x[i];
}

// Refinement by generalized conjugate residuals, which needs fewer steps than the plain kind. Returns their number.
template <class Scalar, class Factors>
std::size_t refine(const System<Scalar>& system, Factors& factors, double tolerance, std::vector<Scalar>& x) {
  constexpr std::size_t most_steps = 60;
  struct Step {
    std::vector<Scalar> direction, image;
    Scalar square;
  };
  std::vector<Step> steps;
  std::vector<Scalar> residual = system.source;
  const double goal = tolerance * length(residual);
  while (steps.size() < most_steps && length(residual) > goal) {
    std::vector<Single<Scalar>> work(residual.begin(), residual.end());
    factors.solve(work);
    std::vector<Scalar> direction(work.begin(), work.end());
    std::vector<Scalar> image = product(system, direction);
    for (const Step& earlier : steps) {
      const Scalar overlap = dot(earlier.image, image) / earlier.square;
      add(direction, -overlap, earlier.direction);
      add(image, -overlap, earlier.image);
    }
    const Scalar square = dot(image, image), weight = dot(image, residual) / square;
    add(x, weight, direction);
    add(residual, -weight, image);
    steps.push_back({std::move(direction), std::move(image), square});
  }
  return steps.size();
}

inline double status_bytes(const std::string& key) {
  std::ifstream status("/proc/self/status");
  double kibibytes = 0;
  for (std::string word; status >> word;)
    if (word == key) status >> kibibytes;
  return 1024 * kibibytes;
}

// As in fpm-measure, memory is the peak above the program's own matrix and vectors.
template <template <class> class Factors, class Scalar>
void measure(const System<Scalar>& system, double tolerance, const Arguments& settings) {
  using Clock = std::chrono::steady_clock;
  std::vector<Scalar> x(system.size());
  malloc_trim(0);
  if (!(std::ofstream("/proc/self/clear_refs") << "5" << std::flush))
    throw std::runtime_error("cannot measure memory, because /proc/self/clear_refs is not writable");
  const double own_bytes = status_bytes("VmRSS:");

  const auto start = Clock::now();
  Factors<Scalar> factors(Triangle<Scalar>(system), settings);
  const auto factored = Clock::now();
  const std::size_t steps = refine(system, factors, tolerance, x);
  const std::chrono::duration<double> setup = factored - start, solve = Clock::now() - factored;
  const double solver_bytes = status_bytes("VmHWM:") - own_bytes;

  std::vector<Scalar> misfit = product(system, x);
  add(misfit, Scalar(-1), system.source);
  const double residual = length(misfit) / length(system.source);
  std::cout << std::setprecision(9) << std::boolalpha << R"({"unknowns": )" << system.size() << R"(, "real": )"
            << std::is_same_v<Scalar, double> << R"(, "setup": {"seconds": )" << setup.count()
            << R"(}, "first": {"seconds": )" << solve.count() << R"(, "iterations": )" << steps << R"(, "residual": )";
  (std::isfinite(residual) ? std::cout << residual : std::cout << "null")
      << R"(}, "own_bytes": )" << own_bytes << R"(, "solver_bytes": )" << solver_bytes << R"(, "converged": )"
      << (residual <= tolerance) << R"(, "unused_options": ""})" << std::endl;
}

// The command line is FILE TOLERANCE SETTING... A real system gets real factors.
template <template <class> class Factors>
int run_driver(const Arguments& words, const Arguments& setting_names) try {
  if (words.size() != 3 + setting_names.size()) {
    std::string usage = "the arguments are FILE TOLERANCE";
    for (const std::string& name : setting_names) usage += " " + name;
    throw std::runtime_error(usage);
  }
#if defined(__SSE__)
  // Waves decay to subnormal numbers in a PML, and those would slow the peers down.
  _mm_setcsr(_mm_getcsr() | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
#endif
  const System<Complex> system = read_system(words[1]);
  const double tolerance = std::stod(words[2]);
  const Arguments settings(words.begin() + 3, words.end());
  if (is_real(system.values) && is_real(system.source))
    measure<Factors, double>({system.starts, system.columns, real_parts(system.values), real_parts(system.source)},
                             tolerance, settings);
  else
    measure<Factors>(system, tolerance, settings);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "error: " << error.what() << '\n';
  return 1;
}

}  // namespace fpm::peer
