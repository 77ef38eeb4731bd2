// The LDL' of MKL's PARDISO as a peer.
#include <mkl_pardiso.h>

#include <array>

#include "driver.hpp"

namespace fpm::peer {
namespace {

template <class Scalar>
class Pardiso {
 public:
  Pardiso(Triangle<Scalar> upper, const Arguments& settings) : upper_(std::move(upper)) {
    pardisoinit(handle_.data(), &symmetric_indefinite, iparm_.data());
    iparm_[1] = std::stoi(settings[0]);  // the ordering
    iparm_[7] = 0;                       // the driver refines, in double precision
    iparm_[27] = 1;                      // single precision
    run(analyze_and_factor, nullptr, 1);
  }

  void solve(std::vector<Single<Scalar>>& columns) {
    solution_.resize(columns.size());
    run(substitute, columns.data(), static_cast<MKL_INT>(columns.size() / (upper_.starts.size() - 1)));
    columns.swap(solution_);
  }

 private:
  static constexpr MKL_INT symmetric_indefinite = std::is_same_v<Scalar, double> ? -2 : 6;
  static constexpr MKL_INT analyze_and_factor = 12, substitute = 33;

  void run(MKL_INT phase, void* source, MKL_INT count) {
    const MKL_INT one = 1, silent = 0, size = static_cast<MKL_INT>(upper_.starts.size()) - 1;
    MKL_INT error = 0;
    pardiso(handle_.data(), &one, &one, &symmetric_indefinite, &phase, &size, upper_.values.data(),
            upper_.starts.data(), upper_.columns.data(), nullptr, &count, iparm_.data(), &silent, source,
            solution_.data(), &error);
    if (error != 0) throw std::runtime_error("PARDISO gave the error " + std::to_string(error));
  }

  Triangle<Scalar> upper_;
  std::vector<Single<Scalar>> solution_;
  std::array<void*, 64> handle_{};
  std::array<MKL_INT, 64> iparm_{};
};

}  // namespace
}  // namespace fpm::peer

int main(int argc, char** argv) { return fpm::peer::run_driver<fpm::peer::Pardiso>({argv, argv + argc}, {"IPARM(2)"}); }
