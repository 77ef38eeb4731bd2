#include "support/problems.hpp"

#include <petscdmda.h>

#include <cmath>
#include <fstream>
#include <map>
#include <memory>

#include "support/mpi.hpp"

namespace fpm::test {
namespace {

constexpr Complex imaginary{0, 1};
constexpr double pi = 3.14159265358979323846;

// The stretch of an axis with n nodes, at a node or between two.
Complex stretch(int n, double position) {
  const int width = std::min(10, n / 3);
  const double depth = width == 0 ? 0 : std::max({width - position, position - (n - 1 - width), 0.0}) / width;
  return {1, 4 * depth * depth};
}

struct Physics {
  int nx, ny;
  Medium medium;
  bool pml_x = true, pml_y = true;
  std::function<double(double, double)> buoyancy = [](double, double) { return 1.0; };

  Complex sx(double x) const { return pml_x ? stretch(nx, x) : 1; }
  Complex sy(double y) const { return pml_y ? stretch(ny, y) : 1; }
  Complex mass(int x, int y) const { return std::pow(medium(x, y), 2) * sx(x) * sy(y) * buoyancy(x, y); }

  // The diagonal comes first.
  Row five_point(int x, int y) const {
    Row row{{x, y, 0, mass(x, y)}};
    for (const int d : {-1, 1}) {
      row.push_back({x + d, y, 0, buoyancy(x + d / 2.0, y) * sy(y) / sx(x + d / 2.0)});
      row.push_back({x, y + d, 0, buoyancy(x, y + d / 2.0) * sx(x) / sy(y + d / 2.0)});
    }
    for (int i = 1; i < 5; ++i) row[0].value -= row[i].value;
    return row;
  }

  // Adds a sixth of the product of the two second differences.
  Row nine_point(int x, int y) const {
    Row row = five_point(x, y);
    for (const int dy : {-1, 1})
      for (const int dx : {-1, 1}) {
        const Complex value = 1.0 / (6.0 * sx(x + dx / 2.0) * sy(y + dy / 2.0));
        row.insert(row.end(),
                   {{x + dx, y + dy, 0, value}, {x + dx, y, 0, -value}, {x, y + dy, 0, -value}, {x, y, 0, value}});
      }
    return row;
  }

  // Central differences with these weights for the distances 1, 2, ...
  Row wide(int x, int y, const std::vector<double>& weights) const {
    Row row{{x, y, 0, mass(x, y)}};
    for (int distance = 1; distance <= static_cast<int>(weights.size()); ++distance)
      for (const int d : {-distance, distance}) {
        const Complex in_x = weights[distance - 1] * sy(y) / sx(x + d / 2.0),
                      in_y = weights[distance - 1] * sx(x) / sy(y + d / 2.0);
        row.insert(row.end(), {{x + d, y, 0, in_x}, {x, y + d, 0, in_y}, {x, y, 0, -in_x - in_y}});
      }
    return row;
  }

  // Maxwell's equations for (Ez, Hx, Hy) on a staggered grid, with H in units of E / impedance.
  Row yee(int x, int y, int c, double impedance) const {
    const Complex dx = 1.0 / sx(x + (c == 0 ? 0 : 0.5)), dy = 1.0 / sy(y + (c == 0 ? 0 : 0.5));
    const Complex epsilon = imaginary * std::pow(medium(x, y), 2) / 0.3 / impedance, mu = imaginary * 0.3 * impedance;
    if (c == 0) return {{x, y, 0, epsilon}, {x, y, 2, dx}, {x - 1, y, 2, -dx}, {x, y, 1, -dy}, {x, y - 1, 1, dy}};
    if (c == 1) return {{x, y, 1, mu}, {x, y + 1, 0, -dy}, {x, y, 0, dy}};
    return {{x, y, 2, mu}, {x + 1, y, 0, dx}, {x, y, 0, -dx}};
  }

  bool on_edge(int x, int y) const { return x == 0 || y == 0 || x == nx - 1 || y == ny - 1; }
  bool outside(const Term& term) const { return term.x < 0 || term.y < 0 || term.x >= nx || term.y >= ny; }
};

Row scaled(Row row, Complex factor) {
  for (Term& term : row) term.value *= factor;
  return row;
}

// A coupling that leaves the grid is reflected to the diagonal, times this factor: 1 for Neumann, 1 + i k for Robin.
Row reflected(const Physics& physics, Row row, Complex factor) {
  for (const Term& term : row)
    if (physics.outside(term)) row[0].value += factor * term.value;
  return row;
}

using Former = std::function<Row(Physics& physics, int x, int y, int c)>;

Row closed(Physics& p, int x, int y, double squared_wavenumber) {
  p.pml_x = p.pml_y = false;
  Row row = p.five_point(x, y);
  row[0].value = squared_wavenumber - 4;
  return row;
}

// An eigenvalue of the Laplacian on a square of n x n nodes.
double eigenvalue(int n, int i, int j) { return 4 - 2 * std::cos(i * pi / (n + 1)) - 2 * std::cos(j * pi / (n + 1)); }

const std::map<std::string, Former>& formers() {
  static const std::map<std::string, Former> all{
      {"symmetric", [](Physics& p, int x, int y, int) { return p.five_point(x, y); }},
      {"scaled_by_pml",
       [](Physics& p, int x, int y, int) { return scaled(p.five_point(x, y), 1.0 / (p.sx(x) * p.sy(y))); }},
      {"scaled_by_speed", [](Physics& p, int x, int y, int) { return scaled(p.five_point(x, y), 1.0 / p.mass(x, y)); }},
      {"scaled_wildly",
       [](Physics& p, int x, int y, int) {
         return scaled(p.five_point(x, y), std::polar(std::pow(10.0, (7 * x + 3 * y) % 5), 1.0 * x * y));
       }},
      {"negated", [](Physics& p, int x, int y, int) { return scaled(p.five_point(x, y), -1); }},
      {"tiny", [](Physics& p, int x, int y, int) { return scaled(p.five_point(x, y), 1e-30); }},
      {"huge",
       [](Physics& p, int x, int y, int) { return scaled(p.five_point(x, y), Complex(0, 1e30) / p.mass(x, y)); }},
      {"conjugated",
       [](Physics& p, int x, int y, int) {
         Row row = p.five_point(x, y);
         for (Term& term : row) term.value = std::conj(term.value);
         return row;
       }},
      {"dirichlet_rows",
       [](Physics& p, int x, int y, int) {
         return p.on_edge(x, y) ? Row{{x, y, 0, 1}} : scaled(p.five_point(x, y), 1e4);
       }},
      {"obstacle",
       [](Physics& p, int x, int y, int) {
         return std::hypot(x - p.nx / 2, y - p.ny / 2) < 6 ? Row{{x, y, 0, 1}} : p.five_point(x, y);
       }},
      {"penalty",
       [](Physics& p, int x, int y, int) {
         Row row = p.five_point(x, y);
         if (p.on_edge(x, y) || (x == p.nx / 2 && y < p.ny / 2)) row[0].value = 1e30;
         return row;
       }},
      {"stored_zeros",
       [](Physics& p, int x, int y, int) {
         Row row = p.five_point(x, y);
         row.insert(row.end(), {{x + 1, y + 1, 0, 0}, {x - 1, y - 1, 0, 0}, {x + 2, y, 0, 0}});
         return row;
       }},
      {"zero_diagonals",
       [](Physics& p, int x, int y, int) {
         Row row = p.five_point(x, y);
         if ((x + 2 * y) % 7 == 0) row.erase(row.begin());
         if ((x + 2 * y) % 7 == 3) row[0].value = 0;
         return row;
       }},
      {"free_surface",
       [](Physics& p, int x, int y, int) {
         p.pml_y = y > p.ny / 2;
         return p.five_point(x, y);
       }},
      {"robin",
       [](Physics& p, int x, int y, int) {
         p.pml_x = p.pml_y = false;
         return reflected(p, p.five_point(x, y), Complex(1, p.medium(x, y)));
       }},
      {"attenuation",
       [](Physics& p, int x, int y, int) {
         Row row = p.five_point(x, y);
         row[0].value += imaginary * p.mass(x, y) / 30.0;
         return row;
       }},
      {"density",
       [](Physics& p, int x, int y, int) {
         p.buoyancy = [&p](double u, double v) { return v > 0.4 * p.ny + 0.1 * u ? 1e-3 : 1; };
         return scaled(p.five_point(x, y), 1 / p.buoyancy(x, y));
       }},
      {"periodic",
       [](Physics& p, int x, int y, int) {
         p.pml_x = false;
         Row row = p.five_point(x, y);
         for (Term& term : row) term.value *= term.y < 0 || term.y >= p.ny ? 0 : 1;
         return row;
       }},
      {"bloch",
       [](Physics& p, int x, int y, int) {
         p.pml_x = p.pml_y = false;
         Row row = p.five_point(x, y);
         row[0].value += imaginary * p.mass(x, y) / 100.0;
         for (Term& term : row)
           if (p.outside(term)) term.value *= std::polar(1.0, 0.7 * (term.x - x) + 0.4 * (term.y - y));
         return row;
       }},
      {"convected",
       [](Physics& p, int x, int y, int) {
         Row row = p.five_point(x, y);
         for (Term& term : row) term.value += imaginary * 0.1 * std::sin(0.2 * y) * static_cast<double>(term.x - x);
         return row;
       }},
      {"nine_point", [](Physics& p, int x, int y, int) { return p.nine_point(x, y); }},
      {"nine_point_scaled",
       [](Physics& p, int x, int y, int) { return scaled(p.nine_point(x, y), 1.0 / p.mass(x, y)); }},
      {"fourth_order",
       [](Physics& p, int x, int y, int) {
         return p.wide(x, y, {4.0 / 3, -1.0 / 12});
       }},
      {"eighth_order",
       [](Physics& p, int x, int y, int) {
         return p.wide(x, y, {8.0 / 5, -1.0 / 5, 8.0 / 315, -1.0 / 560});
       }},
      {"yee", [](Physics& p, int x, int y, int c) { return p.yee(x, y, c, 1); }},
      {"yee_in_si_units", [](Physics& p, int x, int y, int c) { return scaled(p.yee(x, y, c, 377), 1e8); }},
      {"yee_field_after_field", [](Physics& p, int x, int y, int c) { return p.yee(x, y, c, 1); }},
      {"closed_box", [](Physics& p, int x, int y, int) { return closed(p, x, y, std::pow(p.medium(x, y), 2)); }},
      // With leaves of 32 x 32 nodes, these are resonances of a leaf and of its interior.
      {"resonant_leaves",
       [](Physics& p, int x, int y, int) { return closed(p, x, y, x < 64 ? eigenvalue(32, 3, 2) : 0.2); }},
      {"resonant_interiors", [](Physics& p, int x, int y,
                                int) { return closed(p, x, y, x < 64 ? eigenvalue(31, 3, 2) : eigenvalue(30, 3, 2)); }},
      {"poisson", [](Physics& p, int x, int y, int) { return scaled(closed(p, x, y, 0), -1); }},
      {"neumann", [](Physics& p, int x, int y, int) { return reflected(p, closed(p, x, y, 0), 1); }}};
  return all;
}

int wrapped(int position, int size) { return (position % size + size) % size; }

// Fills in the rows that the matrix owns, given the row of each unknown and the unknown of each row.
template <class RowOf, class UnknownOf>
void set_rows(const Problem& problem, Mat matrix, const RowOf& row_of, const UnknownOf& unknown_of) {
  PetscInt first = 0, end = 0;
  check(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first; row < end; ++row) {
    const Term at = unknown_of(row / rows_per_unknown);
    for (const Term& term : problem.row(at.x, at.y, at.c)) {
      const int x = wrapped(term.x, problem.nx), y = wrapped(term.y, problem.ny);
      if (!problem.periodic && (x != term.x || y != term.y)) continue;
      for (int j = 0; j < rows_per_unknown; ++j)
        check(MatSetValue(matrix, row, rows_per_unknown * row_of(x, y, term.c) + j,
                          scalar_of(term.value, static_cast<int>(row % rows_per_unknown), j), ADD_VALUES));
    }
  }
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

Handle<Mat> empty_matrix(MPI_Comm comm, PetscInt unknowns) {
  const PetscInt own = rows_per_unknown * unknowns, width = rows_per_unknown * 17;
  Handle<Mat> matrix;
  check(MatCreateAIJ(comm, own, own, PETSC_DETERMINE, PETSC_DETERMINE, width, nullptr, width, nullptr, matrix.put()));
  check(MatSetOption(matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  return matrix;
}

}  // namespace

void declare_symmetric(Mat matrix) {
  PetscInt first = 0, end = 0;
  Handle<Vec> signs;
  check(MatGetOwnershipRange(matrix, &first, &end));
  check(MatCreateVecs(matrix, nullptr, signs.put()));
  for (PetscInt row = first; row < end; ++row)
    check(VecSetValue(signs, row, row % rows_per_unknown == 0 ? 1 : -1, INSERT_VALUES));
  check(VecAssemblyBegin(signs));
  check(VecAssemblyEnd(signs));
  check(MatDiagonalScale(matrix, signs, nullptr));
  check(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
}

Medium smooth_medium(int nx, int ny) {
  return [=](int x, int y) { return 0.45 + 0.14 * std::sin(5.0 * x / nx + 1) * std::cos(3.0 * y / ny); };
}

Medium rough_medium(unsigned seed) {
  return [=](int x, int y) {
    return 0.2 + 0.6 * ((x / 5 * 73856093U ^ (y + x / 9) / 3 * 19349663U ^ seed * 83492791U) % 1009) / 1009;
  };
}

Medium marmousi(int nx, int ny) {
  constexpr int traces = 2301, samples = 751;
  const char* folder = std::getenv("FPM_DATA_DIR");
  std::ifstream file(std::string(folder ? folder : "") + "/marmousi_vp_2301x751_4m.f32", std::ios::binary);
  auto speeds = std::make_shared<std::vector<float>>(traces * samples);
  if (!file.read(reinterpret_cast<char*>(speeds->data()), sizeof(float) * traces * samples)) return {};
  return [=](int x, int y) { return 2 * pi / 10.6 * 1500 / (*speeds)[x * traces / nx * samples + y * samples / ny]; };
}

std::vector<std::string> form_names() {
  std::vector<std::string> names;
  for (const auto& [name, former] : formers())
    if (name != "neumann") names.push_back(name);  // which is singular
  return names;
}

Problem form(const std::string& name, int nx, int ny, const Medium& medium) {
  const auto row = [=, &former = formers().at(name)](int x, int y, int c) {
    Physics physics{nx, ny, medium};
    return former(physics, x, y, c);
  };
  return {nx, ny, name.find("yee") == 0 ? 3 : 1, name == "yee_field_after_field", name == "periodic" || name == "bloch",
          row};
}

Problem form(const std::string& name, int nx, int ny) { return form(name, nx, ny, smooth_medium(nx, ny)); }

Problem near_resonance(int nx, int ny, double condition, int i, int j) {
  const double diagonal = 8 / condition - (2 * std::cos(i * M_PI / (nx + 1)) + 2 * std::cos(j * M_PI / (ny + 1)));
  return {nx, ny, 1, false, false, [=](int x, int y, int) {
            return Row{{x, y, 0, diagonal}, {x - 1, y, 0, 1}, {x + 1, y, 0, 1}, {x, y - 1, 0, 1}, {x, y + 1, 0, 1}};
          }};
}

Problem helmholtz(int nx, int ny, const Medium& medium) { return form("symmetric", nx, ny, medium); }

Handle<Mat> assemble(const Problem& problem, MPI_Comm comm) {
  const int nodes = problem.nx * problem.ny, size = nodes * problem.components, ranks = size_of(comm),
            rank = rank_in(comm);
  const auto start = [&](int r) {
    return r == 0 || r == ranks ? size / ranks * r + (r == 0 ? 0 : size % ranks) : size / ranks * r - size / ranks / 7;
  };
  Handle<Mat> matrix = empty_matrix(comm, start(rank + 1) - start(rank));
  const int node_step = problem.field_after_field ? 1 : problem.components,
            field_step = problem.field_after_field ? nodes : 1;
  set_rows(
      problem, matrix, [&](int x, int y, int c) { return (y * problem.nx + x) * node_step + c * field_step; },
      [&](PetscInt row) {
        const int node = static_cast<int>(row) / node_step % nodes;
        return Term{node % problem.nx, node / problem.nx, static_cast<int>(row) / field_step % problem.components, 0};
      });
  return matrix;
}

Handle<Mat> assemble_on_dmda(const Problem& problem, PetscInt ranks_across) {
  Handle<DM> dmda;
  AO ordering = nullptr;
  DMDALocalInfo part;
  check(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, problem.nx, problem.ny,
                     ranks_across, PETSC_DECIDE, problem.components, 1, nullptr, nullptr, dmda.put()));
  check(DMSetUp(dmda));
  check(DMDAGetAO(dmda, &ordering));
  check(DMDAGetLocalInfo(dmda, &part));
  Handle<Mat> matrix = empty_matrix(PETSC_COMM_WORLD, part.xm * part.ym * part.dof);
  Handle<DM> of_rows;
  check(DMDACreateCompatibleDMDA(dmda, rows_per_unknown * part.dof, of_rows.put()));
  check(MatSetDM(matrix, of_rows));
  set_rows(
      problem, matrix,
      [&](int x, int y, int c) {
        PetscInt row = (y * problem.nx + x) * problem.components + c;
        check(AOApplicationToPetsc(ordering, 1, &row));
        return row;
      },
      [&](PetscInt row) {
        check(AOPetscToApplication(ordering, 1, &row));
        const int node = static_cast<int>(row) / problem.components;
        return Term{node % problem.nx, node / problem.nx, static_cast<int>(row) % problem.components, 0};
      });
  return matrix;
}

}  // namespace fpm::test
