// The LDL' of a sequential MUMPS as a peer. A low-rank tolerance of 0 gives plain factors.
#include <cmumps_c.h>
#include <smumps_c.h>

#include "driver.hpp"

namespace fpm::peer {
namespace {

void call(SMUMPS_STRUC_C& mumps) { smumps_c(&mumps); }
void call(CMUMPS_STRUC_C& mumps) { cmumps_c(&mumps); }

template <class Scalar>
class Mumps {
 public:
  Mumps(Triangle<Scalar> upper, const Arguments& settings) {
    constexpr int world = -987654, symmetric = 2;
    mumps_.comm_fortran = world;
    mumps_.par = 1;
    mumps_.sym = symmetric;
    run(initialize);

    const int ordering = std::stoi(settings[0]);
    const float low_rank_tolerance = std::stof(settings[1]);
    for (const int output : {1, 2, 3, 4}) icntl(output) = 0;
    icntl(7) = ordering;
    icntl(14) = 50;  // room for delayed pivots, which is not resident until it is used
    if (low_rank_tolerance > 0) {
      icntl(35) = 2;  // low rank in the solves too
      icntl(36) = 1;  // compress before the triangular solves
      icntl(37) = std::stoi(settings[2]);
      mumps_.cntl[6] = low_rank_tolerance;
    }

    mumps_.n = static_cast<int>(upper.starts.size()) - 1;
    std::vector<int> rows;
    rows.reserve(upper.columns.size());
    for (int row = 1; row <= mumps_.n; ++row) rows.resize(upper.starts[row] - 1, row);
    mumps_.nnz = static_cast<MUMPS_INT8>(rows.size());
    mumps_.irn = rows.data();
    mumps_.jcn = upper.columns.data();
    mumps_.a = reinterpret_cast<decltype(mumps_.a)>(upper.values.data());
    run(analyze_and_factor);
    if (mumps_.infog[6] != ordering) throw std::runtime_error("this MUMPS lacks the ordering " + settings[0]);
  }

  void solve(std::vector<Single<Scalar>>& columns) {
    mumps_.lrhs = mumps_.n;
    icntl(27) = mumps_.nrhs = static_cast<int>(columns.size() / mumps_.n);  // all in one piece
    mumps_.rhs = reinterpret_cast<decltype(mumps_.rhs)>(columns.data());
    run(substitute);
  }

 private:
  enum Job { initialize = -1, substitute = 3, analyze_and_factor = 4 };

  MUMPS_INT& icntl(int number) { return mumps_.icntl[number - 1]; }

  void run(Job job) {
    mumps_.job = job;
    call(mumps_);
    if (mumps_.infog[0] < 0) throw std::runtime_error("MUMPS gave INFOG(1) = " + std::to_string(mumps_.infog[0]));
  }

  std::conditional_t<std::is_same_v<Scalar, double>, SMUMPS_STRUC_C, CMUMPS_STRUC_C> mumps_{};
};

}  // namespace
}  // namespace fpm::peer

int main(int argc, char** argv) {
  return fpm::peer::run_driver<fpm::peer::Mumps>({argv, argv + argc}, {"ICNTL(7)", "LOW_RANK_TOLERANCE", "ICNTL(37)"});
}
