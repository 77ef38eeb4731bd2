#include "solver/front_factorization.hpp"

#include <cmath>

#include "fronts/estimate.hpp"
#include "platform/cores.hpp"
#include "platform/shared_pages.hpp"
#include "platform/simd.hpp"
#include "solver/changes.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// A pass gains about two digits with the usual tolerance, unless that exceeds a fraction of the small pivots.
constexpr double usual_tol = 2e-4, tol_per_pivot = 1.5e-3;

// The least pivot that is taken as it is, as a fraction of the small ones. A smaller one would magnify rounding errors
// beyond the tolerance. The second is for factors with many digits to spare.
constexpr double usual_floor = 0.05, lowest_floor = 1e-4;

// The slowest modes of a larger problem are nearer to singular, so from this size on the tolerance falls.
constexpr double usual_rows = 3e5;

// Single precision cannot keep to a lower tolerance.
constexpr double least_tol_in_single = 1e-6;

constexpr PetscInt fewest_rows_for_trimming = 1 << 15;

// To one digit, so that a small change of the matrix does not show.
double rounded(double value) {
  const double power = std::pow(10, std::floor(std::log10(value)));
  return std::round(value / power) * power;
}

// Collective. Sets the defaults too.
Accuracy accuracy_for(const FrontTree& tree, const ScaledMatrix& matrix, Settings& settings) {
  const double pivot = small_pivot(tree, matrix);
  const double for_size = std::min(1.0, std::sqrt(usual_rows / static_cast<double>(matrix.rows.global_size())));
  settings.defaults.tol = rounded(for_size * std::min(usual_tol, tol_per_pivot * pivot));
  settings.defaults.precision =
      settings.defaults.tol < least_tol_in_single ? PC_FPM_PRECISION_DOUBLE : PC_FPM_PRECISION_SINGLE;
  const bool single = settings.precision() == PC_FPM_PRECISION_SINGLE;
  return {single, settings.tol(), pivot * (single || settings.tol() > 1e-5 * pivot ? usual_floor : lowest_floor)};
}

// The ends of a pass for whole vectors.
class FieldEnds final : public PassEnds {
 public:
  explicit FieldEnds(VectorFields& fields) : fields_(fields) {}

  bool read(int front, AnyView values) const override { return fields_.read_rows(front, values); }
  void write(int front, AnyView values) override { fields_.add_rows(front, values); }

 private:
  VectorFields& fields_;
};

// The ends of a pass from some sparse sources to all sparse receivers.
class TerminalEnds final : public PassEnds {
 public:
  TerminalEnds(const Terminals& sources, const Terminals& receivers, int first, int count)
      : sources_(sources), receivers_(receivers), first_(first), count_(count) {
    for (const auto& [front, terminal] : sources.by_region)
      for_each_part(terminal, first, count, [&, number = front](int, int) { excited_.push_back(number); });
    for (const auto& [front, terminal] : receivers.by_region)
      seen_[front] = zeros<Complex>(count, length(terminal.vectors));
  }

  bool has_sources(int first, int last) const override {
    const auto next = std::lower_bound(excited_.begin(), excited_.end(), first);
    return next != excited_.end() && *next <= last;
  }
  bool is_wanted(int first, int last) const override {
    const auto next = seen_.lower_bound(first);
    return next != seen_.end() && next->first <= last;
  }

  bool read(int front, AnyView values) const override {
    if (!has_sources(front, front)) return false;
    const Terminal& terminal = sources_.by_region.at(front);
    for_each_part(terminal, first_, count_, [&](int row, int part) {
      for (const Terminal::Entry& entry : terminal.parts[part])
        std::visit([&](auto to) { to(row, entry.position) += entry.value; }, values);
    });
    return true;
  }

  void write(int front, AnyView values) override {
    if (!is_wanted(front, front)) return;
    const Terminal& terminal = receivers_.by_region.at(front);
    const View<Complex> seen = seen_.at(front);
    std::visit(
        [&](auto from) {
          for (int j = 0; j < seen.cols; ++j)
            for (const auto& [position, value] : terminal.parts[j])
              for (int i = 0; i < count_; ++i) seen(i, j) += times<double>(value, from(i, position));
        },
        values);
  }

  // Fronts add up in their order, whichever thread has solved them.
  void add_response(View<Complex> rows) const {
    for (const auto& [front, seen] : seen_)
      for (int j = 0; j < seen.cols; ++j)
        for (int i = 0, receiver = receivers_.by_region.at(front).vectors[j]; i < count_; ++i)
          rows(i, receiver) += seen(i, j) * sources_.sizes[first_ + i] * receivers_.sizes[receiver];
  }

 private:
  const Terminals &sources_, &receivers_;
  int first_, count_;
  std::vector<int> excited_;             // fronts, ascending
  std::map<int, Matrix<Complex>> seen_;  // by front: the sources by its receivers
};

}  // namespace

FrontAnalysis::FrontAnalysis(const SparseRows& rows, Pattern pattern, bool is_3d, std::optional<Grid> grid)
    : tree(rows, pattern, is_3d), regions(tree.regions(rows)), pattern_(std::move(pattern)), grid_(std::move(grid)) {
  in_3d = is_3d;
}

std::unique_ptr<Factorization> FrontAnalysis::factor(const SparseRows& rows, const FactorControl& control) {
  return std::make_unique<FrontFactorization>(*this, rows, control);
}

double FrontAnalysis::expected_peak(const SparseRows& rows, const Settings& settings) const {
  const Scaling scaling = equilibrate(rows, ghosts(), summarize_values(rows));
  const ScaledMatrix matrix(rows, ghosts(), scaling);
  const FlushDenormals flush;
  Settings chosen = settings;
  return fpm::expected_peak(tree, matrix, accuracy_for(tree, matrix, chosen));
}

FrontFactorization::FrontFactorization(const FrontAnalysis& analysis, const SparseRows& rows,
                                       const FactorControl& control)
    : Factorization(analysis.regions), analysis_(analysis) {
  scaling_ = equilibrate(rows, analysis.ghosts(), summarize_values(rows));
  const ScaledMatrix matrix(rows, analysis.ghosts(), scaling_);
  const FlushDenormals flush;
  Settings chosen = control.settings;
  const Accuracy accuracy = accuracy_for(tree(), matrix, chosen);
  defaults_ = chosen.defaults;
  const bool trims = rows.own() >= fewest_rows_for_trimming;
  if (trims) release_freed_heap();
  expected_peak_ = fpm::expected_peak(tree(), matrix, accuracy);
  require_room(rows.comm(), expected_peak_);

  const Phase phase(Event::merge);
  if (control.in_loop) collectively(rows.comm(), [&] { digests_ = digests_of(tree(), matrix); });
  factors_.emplace(tree(), matrix, accuracy, control.in_loop);
  if (trims) release_freed_heap();
}

const char* FrontFactorization::update(const SparseRows& rows, const FactorControl&) {
  MPI_Comm comm = rows.comm();
  if (!analysis_.fits(rows)) return "the pattern of the nonzero entries has changed";
  const ScaledMatrix matrix(rows, analysis_.ghosts(), scaling_);
  std::vector<std::uint64_t> digests;
  std::vector<int> changed;
  const char* obstacle = find_changes(rows, analysis_.regions, scaling_, changed, [&]() -> const char* {
    collectively(comm, [&] {
      digests = digests_of(tree(), matrix);
      for (int front = 0; front < length(digests); ++front)
        if (digests[front] != (*digests_)[front]) changed.push_back(front);
    });
    return reduced(comm, 2 * length(changed) - length(digests), MPI_SUM) > 0 ? "most fronts have changed" : nullptr;
  });
  if (obstacle) return obstacle;
  digests_ = std::move(digests);
  const FlushDenormals flush;
  const Phase phase(Event::merge);
  renewed_ = factors_->factor_again(matrix, changed);
  return nullptr;
}

double FrontFactorization::bytes() const {
  return factor_bytes() + kept_bytes() +
         static_cast<double>(fields_.bytes() + work_.bytes() + (digests_ ? bytes_of(*digests_) : 0));
}

void FrontFactorization::substitute(PassEnds& ends, int count, Pass pass) {
  if (pass.single && factors_->accuracy().single)
    fpm::substitute<float>(tree(), *factors_, ends, count, pass.transposed, work_);
  else
    fpm::substitute<double>(tree(), *factors_, ends, count, pass.transposed, work_);
}

void FrontFactorization::add_solution(const Sources& sources, View<Complex> x, Pass pass) {
  MPI_Comm comm = analysis_.ghosts().comm();
  const FlushDenormals flush;
  const Phase phase(Event::source_up);
  collectively(comm, [&] { fields_.reserve(x.cols); });
  fields_.begin(sources, x, pass.transposed);
  FieldEnds ends(fields_);
  substitute(ends, x.cols, pass);
  fields_.end();
}

void FrontFactorization::sparse_pass(const SparseVectors& sources, const SparseVectors& receivers, bool transposed,
                                     const ResponseRows& take) {
  MPI_Comm comm = analysis_.ghosts().comm();
  const FlushDenormals flush;
  const Phase phase(Event::source_up);
  const Terminals from(sources, analysis_.regions, scaling_, transposed),
      to(receivers, analysis_.regions, scaling_, !transposed);
  for (int first = 0; first < sources.count; first += PackedTile::most_rows) {
    const int count = std::min(PackedTile::most_rows, sources.count - first);
    std::optional<TerminalEnds> ends;
    Matrix<Complex> rows;
    collectively(comm, [&] {
      ends.emplace(from, to, first, count);
      rows = zeros<Complex>(count, receivers.count);
    });
    substitute(*ends, count, {transposed, true});
    ends->add_response(rows);
    reduce(comm, rows.data, rows.size(), MPI_SUM);
    take(first, rows);
  }
  work_ = {};
}

}  // namespace fpm
