#include "solver/generations.hpp"

namespace fpm {
namespace {

// Fields of which only some regions show.
class Masked final : public Fields {
 public:
  Masked(Fields& fields, const std::vector<char>& shown) : fields_(fields), shown_(shown) {}

  int columns() const override { return fields_.columns(); }
  bool covers(int region) const override { return shown_[region] && fields_.covers(region); }

  // What a hidden leaf makes of its sources goes nowhere.
  bool read(int region, int column, std::complex<float>* values) const override {
    return fields_.read(region, column, values) && shown_[region];
  }
  bool read(int region, int column, Complex* values) const override {
    return fields_.read(region, column, values) && shown_[region];
  }
  void add(int region, int column, const std::complex<float>* values) override {
    if (shown_[region]) fields_.add(region, column, values);
  }
  void add(int region, int column, const Complex* values) override {
    if (shown_[region]) fields_.add(region, column, values);
  }

 private:
  Fields& fields_;
  const std::vector<char>& shown_;
};

void clear(View<Complex> traces) { std::fill_n(traces.data, traces.size(), Complex{}); }

}  // namespace

// Notes where the traces of each leaf lie, on the way to the tree.
class Generations::Recorder final : public MapSink {
 public:
  Recorder(const std::vector<int>& leaves, Generation& generation, MapSink& sink)
      : leaves_(leaves), generation_(generation), sink_(sink) {}

  bool wants(int leaf) const override { return sink_.wants(leaf); }
  double bytes() const override { return sink_.bytes(); }

  void add(LeafMap leaf) override {
    const auto region = static_cast<int>(std::lower_bound(leaves_.begin(), leaves_.end(), leaf.leaf) - leaves_.begin());
    const int traces = std::visit([](auto map) { return map.rows; }, leaf.map);
    generation_.members.push_back({region, leaf.first_trace, traces});
    generation_.holds[region] = true;
    generation_.traces = std::max(generation_.traces, leaf.first_trace + traces);
    sink_.add(std::move(leaf));
  }

 private:
  const std::vector<int>& leaves_;
  Generation& generation_;
  MapSink& sink_;
};

void Generations::renew(MapSink& sink, const std::function<std::unique_ptr<Leaves>(MapSink&)>& make) {
  generations_.remove_if([&](Generation& generation) {
    bool all_replaced = true;
    for (const Member& member : generation.members) {
      if (sink.wants(leaves_[member.region])) generation.holds[member.region] = false;
      all_replaced = all_replaced && !generation.holds[member.region];
    }
    return all_replaced;
  });
  Generation& generation = generations_.emplace_back();
  generation.holds.resize(leaves_.size());
  Recorder recorder(leaves_, generation, sink);
  generation.leaves = make(recorder);
  newest_ = length(generation.members);
}

// Leaves that are not covered may still read their traces, which must therefore be numbers.
View<Complex> Generations::traces_for(const Generation& generation, int columns) {
  traces_.reshape(columns, generation.traces);
  if (traces_.size() > cleared_) clear(traces_);
  cleared_ = std::max(cleared_, traces_.size());
  return traces_;
}

void Generations::source_up(Fields& fields, Pass pass, const AtRegion& take) {
  for (Generation& generation : generations_) {
    Masked own(fields, generation.holds);
    const View<Complex> traces = traces_for(generation, fields.columns());
    for (const auto [region, first, count] : generation.members)
      if (own.covers(region)) clear(traces.columns(first, count));
    generation.leaves->source_up(own, traces, pass);
    for (const auto [region, first, count] : generation.members)
      if (own.covers(region)) take(region, traces.columns(first, count));
  }
}

void Generations::solution_down(Fields& fields, Pass pass, const AtRegion& give) {
  for (Generation& generation : generations_) {
    Masked own(fields, generation.holds);
    const View<Complex> traces = traces_for(generation, fields.columns());
    for (const auto [region, first, count] : generation.members)
      if (own.covers(region))
        give(region, traces.columns(first, count));
      else if (!generation.holds[region])
        clear(traces.columns(first, count));
    generation.leaves->solution_down(own, traces, pass);
  }
}

LeafCensus Generations::census() const {
  LeafCensus total;
  total.work_bytes = static_cast<double>(traces_.bytes());
  for (const Generation& generation : generations_) {
    total += generation.leaves->census();
    total.bytes += static_cast<double>(bytes_of(generation.holds, generation.members));
  }
  return total;
}

}  // namespace fpm
