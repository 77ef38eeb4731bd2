// What the drivers of the peers share. Each factors a symmetric system in single precision, refines its solves in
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
using Block = std::vector<std::vector<Scalar>>;

// A few columns at a time share the reading of the matrix.
template <int Width, class Scalar>
void multiply(const System<Scalar>& system, const std::vector<Scalar>* x, std::vector<Scalar>* y) {
  for (int row = 0; row < system.size(); ++row) {
    Scalar sums[Width] = {};
    for (int k = system.starts[row]; k < system.starts[row + 1]; ++k)
      for (int j = 0; j < Width; ++j) sums[j] += system.values[k] * x[j][system.columns[k]];
    for (int j = 0; j < Width; ++j) y[j][row] = sums[j];
  }
}

template <class Scalar>
Block<Scalar> product(const System<Scalar>& system, const Block<Scalar>& x) {
  constexpr int together = 4;
  Block<Scalar> y(x.size(), std::vector<Scalar>(system.size()));
  std::size_t j = 0;
  for (; j + together <= x.size(); j += together) multiply<together>(system, &x[j], &y[j]);
  for (; j < x.size(); ++j) multiply<1>(system, &x[j], &y[j]);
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
std::size_t refine(const System<Scalar>& system, Factors& factors, double tolerance, Block<Scalar> residuals,
                   Block<Scalar>& x) {
  constexpr std::size_t most_steps = 60;
  struct Step {
    Block<Scalar> directions, images;
    std::vector<Scalar> squares;
  };
  std::vector<Step> steps;
  const double goal = tolerance * length(system.source);
  const auto is_open = [&](const std::vector<Scalar>& residual) { return length(residual) > goal; };
  while (steps.size() < most_steps && std::any_of(residuals.begin(), residuals.end(), is_open)) {
    std::vector<Single<Scalar>> work;
    work.reserve(x.size() * system.size());
    for (const std::vector<Scalar>& residual : residuals) work.insert(work.end(), residual.begin(), residual.end());
    factors.solve(work);
    Step step;
    for (auto first = work.begin(); first != work.end(); first += system.size())
      step.directions.emplace_back(first, first + system.size());
    step.images = product(system, step.directions);
    for (std::size_t j = 0; j < x.size(); ++j) {
      std::vector<Scalar>&direction = step.directions[j], &image = step.images[j];
      for (const Step& earlier : steps) {
        const Scalar overlap = dot(earlier.images[j], image) / earlier.squares[j];
        add(direction, -overlap, earlier.directions[j]);
        add(image, -overlap, earlier.images[j]);
      }
      const Scalar weight = dot(image, residuals[j]) / step.squares.emplace_back(dot(image, image));
      add(x[j], weight, direction);
      add(residuals[j], -weight, image);
    }
    steps.push_back(std::move(step));
  }
  return steps.size();
}

using Clock = std::chrono::steady_clock;

inline double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

// Some rotations of the system's source, as in fpm-measure, and their solutions.
template <class Scalar>
class Trial {
 public:
  Trial(const System<Scalar>& system, int count, double tolerance)
      : system_(system),
        tolerance_(tolerance),
        sources_(count, system.source),
        x_(count, std::vector<Scalar>(system.size())) {
    constexpr int rotation = 7919;
    for (int j = 0; j < count; ++j)
      std::rotate(sources_[j].begin(), sources_[j].begin() + j * rotation % system.size(), sources_[j].end());
  }

  template <class Factors>
  void solve(Factors& factors) {
    const auto start = Clock::now();
    steps_ = refine(system_, factors, tolerance_, sources_, x_);
    seconds_ = seconds_since(start);
  }

  // Prints a member of the JSON object. True if the solves have converged.
  bool report(const std::string& name) const {
    Block<Scalar> misfits = product(system_, x_);
    double worst = 0;
    for (std::size_t j = 0; j < x_.size(); ++j) {
      add(misfits[j], Scalar(-1), sources_[j]);
      if (const double residual = length(misfits[j]) / length(system_.source); std::isnan(residual) || residual > worst)
        worst = residual;
    }
    std::cout << ", " << std::quoted(name) << R"(: {"seconds": )" << seconds_ << R"(, "iterations": )" << steps_
              << R"(, "residual": )";
    (std::isfinite(worst) ? std::cout << worst : std::cout << "null") << "}";
    return worst <= tolerance_;
  }

 private:
  const System<Scalar>& system_;
  double tolerance_, seconds_ = 0;
  std::size_t steps_ = 0;
  Block<Scalar> sources_, x_;
};

inline double status_bytes(const std::string& key) {
  std::ifstream status("/proc/self/status");
  double kibibytes = 0;
  for (std::string word; status >> word;)
    if (word == key) status >> kibibytes;
  return 1024 * kibibytes;
}

// As in fpm-measure, memory is the peak above the program's own matrix and vectors.
template <template <class> class Factors, class Scalar>
void measure(const System<Scalar>& system, double tolerance, int block, const Arguments& settings) {
  Trial<Scalar> first(system, 1, tolerance);
  malloc_trim(0);
  if (!(std::ofstream("/proc/self/clear_refs") << "5" << std::flush))
    throw std::runtime_error("cannot measure memory, because /proc/self/clear_refs is not writable");
  const double own_bytes = status_bytes("VmRSS:");

  const auto start = Clock::now();
  Factors<Scalar> factors(Triangle<Scalar>(system), settings);
  const double setup_seconds = seconds_since(start);
  first.solve(factors);
  const double solver_bytes = status_bytes("VmHWM:") - own_bytes;

  std::cout << std::setprecision(9) << std::boolalpha << R"({"unknowns": )" << system.size() << R"(, "real": )"
            << std::is_same_v<Scalar, double> << R"(, "setup": {"seconds": )" << setup_seconds << "}";
  bool converged = first.report("first");
  for (const auto& [name, count] : {std::pair("further", 1), std::pair("block", block)}) {
    if (block == 0 || !converged) break;
    Trial<Scalar> trial(system, count, tolerance);
    trial.solve(factors);
    converged = trial.report(name);
  }
  std::cout << R"(, "own_bytes": )" << own_bytes << R"(, "solver_bytes": )" << solver_bytes << R"(, "converged": )"
            << converged << R"(, "unused_options": ""})" << std::endl;
}

// The command line is FILE TOLERANCE BLOCK SETTING... Unless BLOCK is 0, one more solve follows the first, and then
// one of so many sources. A real system gets real factors.
template <template <class> class Factors>
int run_driver(const Arguments& words, const Arguments& setting_names) try {
  if (words.size() != 4 + setting_names.size()) {
    std::string usage = "the arguments are FILE TOLERANCE BLOCK";
    for (const std::string& name : setting_names) usage += " " + name;
    throw std::runtime_error(usage);
  }
#if defined(__SSE__)
  // Waves decay to subnormal numbers in a PML, and those would slow the peers down.
  _mm_setcsr(_mm_getcsr() | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
#endif
  const System<Complex> system = read_system(words[1]);
  const double tolerance = std::stod(words[2]);
  const int block = std::stoi(words[3]);
  const Arguments settings(words.begin() + 4, words.end());
  if (is_real(system.values) && is_real(system.source))
    measure<Factors, double>({system.starts, system.columns, real_parts(system.values), real_parts(system.source)},
                             tolerance, block, settings);
  else
    measure<Factors>(system, tolerance, block, settings);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "error: " << error.what() << '\n';
  return 1;
}

}  // namespace fpm::peer
