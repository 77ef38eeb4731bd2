#include "solver/generations.hpp"

namespace fpm {
namespace {

// Fields of which only some regions show.
class Masked final : public Fields {
 public:
  Masked(Fields& fields, const std::vector<char>& shown) : fields_(fields), shown_(shown) {}

  int columns() const override { return fields_.columns(); }
  bool covers(int region) const override { return shown_[region] && fields_.covers(region); }
  bool read(List<int> regions, int column, AnyView values) const override {
    std::vector<int> room;
    return fields_.read(masked(regions, room), column, values);
  }
  void add(List<int> regions, int column, AnyView values) override {
    std::vector<int> room;
    fields_.add(masked(regions, room), column, values);
  }

 private:
  List<int> masked(List<int> regions, std::vector<int>& room) const {
    const auto hidden = [&](int region) { return region >= 0 && !shown_[region]; };
    if (std::none_of(regions.begin(), regions.end(), hidden)) return regions;
    std::replace_copy_if(regions.begin(), regions.end(), std::back_inserter(room), hidden, -1);
    return room;
  }

  Fields& fields_;
  const std::vector<char>& shown_;
};

}  // namespace

// Notes which leaves the newest generation has, on their way to the tree.
class Generations::Recorder final : public MapSink {
 public:
  Recorder(Generations& generations, MapSink& sink) : all_(generations), sink_(sink) {}

  bool wants(int leaf) const override { return sink_.wants(leaf); }
  double stored_bytes() override { return sink_.stored_bytes(); }

  void add(LeafMap leaf) override {
    const auto region = std::lower_bound(all_.leaves_.begin(), all_.leaves_.end(), leaf.leaf) - all_.leaves_.begin();
    all_.traces_[region] = std::visit([](auto map) { return map.rows; }, leaf.map);
    all_.generations_.back().holds[region] = true;
    sink_.add(std::move(leaf));
  }

 private:
  Generations& all_;
  MapSink& sink_;
};

void Generations::renew(MapSink& sink, const std::function<std::unique_ptr<Leaves>(MapSink&)>& make) {
  generations_.remove_if([&](Generation& generation) {
    for (int region = 0; region < length(leaves_); ++region)
      if (sink.wants(leaves_[region])) generation.holds[region] = false;
    return std::find(generation.holds.begin(), generation.holds.end(), true) == generation.holds.end();
  });
  traces_.resize(leaves_.size());
  Generation& generation = generations_.emplace_back();
  generation.holds.resize(leaves_.size());
  Recorder recorder(*this, sink);
  generation.leaves = make(recorder);
  newest_ = static_cast<int>(std::count(generation.holds.begin(), generation.holds.end(), true));
}

void Generations::solve(decltype(&Leaves::source_up) half, Fields& fields, const TracesOf& traces, Pass pass) {
  for (Generation& generation : generations_) {
    Masked own(fields, generation.holds);
    const auto own_traces = [&](int region) { return own.covers(region) ? traces(region) : AnyView(); };
    (*generation.leaves.*half)(own, std::cref(own_traces), pass);
  }
}

LeafCensus Generations::census() const {
  LeafCensus total;
  total.bytes = static_cast<double>(bytes_of(traces_));
  for (const Generation& generation : generations_) {
    total += generation.leaves->census();
    total.bytes += static_cast<double>(bytes_of(generation.holds));
  }
  return total;
}

}  // namespace fpm
