#include "partition/graph/separator.hpp"

#if defined(FPM_HAVE_METIS)
#include <metis.h>

#include <array>
#include <cstdlib>
#include <limits>
#include <mutex>
#endif

namespace fpm {

#if defined(FPM_HAVE_METIS)
namespace {

// METIS seeds and draws from rand(). So calls take turns, and the program gets its own sequence back.
class OwnRandomNumbers {
 public:
  OwnRandomNumbers() : lock_(mutex()), outer_(initstate(1, state_.data(), state_.size())) {}
  OwnRandomNumbers(const OwnRandomNumbers&) = delete;
  OwnRandomNumbers& operator=(const OwnRandomNumbers&) = delete;
  ~OwnRandomNumbers() { setstate(outer_); }

 private:
  static std::mutex& mutex() {
    static std::mutex only;
    return only;
  }

  std::lock_guard<std::mutex> lock_;
  alignas(long) std::array<char, 128> state_{};
  char* outer_;
};

}  // namespace

std::optional<std::vector<int>> metis_separator(const Graph& graph, const std::vector<int>& weights, double slack) {
  if (graph.edges.size() > static_cast<std::size_t>(std::numeric_limits<idx_t>::max() / 2)) return std::nullopt;
  idx_t size = graph.size(), separator_size = 0;
  std::vector<idx_t> starts{0}, edges, node_weights(weights.begin(), weights.begin() + size), sides(size);
  starts.reserve(size + 1);
  edges.reserve(graph.edges.size());
  for (int node = 0; node < size; ++node) {
    for (const int neighbour : graph[node])
      if (neighbour < size) edges.push_back(neighbour);
    starts.push_back(static_cast<idx_t>(edges.size()));
  }
  if (edges.empty()) return std::nullopt;
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_SEED] = 1;
  options[METIS_OPTION_UFACTOR] = static_cast<idx_t>(1000 * slack);
  const OwnRandomNumbers numbers;
  if (METIS_ComputeVertexSeparator(&size, starts.data(), edges.data(), node_weights.data(), options.data(),
                                   &separator_size, sides.data()) != METIS_OK)
    return std::nullopt;
  return std::vector<int>(sides.begin(), sides.end());
}

#else

std::optional<std::vector<int>> metis_separator(const Graph&, const std::vector<int>&, double) { return std::nullopt; }

#endif

}  // namespace fpm
