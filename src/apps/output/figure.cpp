#include "apps/output/figure.hpp"

#include <cairo.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "apps/model/error.hpp"
#include "apps/model/model.hpp"

namespace fpm::wave {
namespace {

constexpr int left = 90, top = 40, bottom = 60, bar_room = 120, bar_width = 16, least_bar_height = 240;

struct Box {
  int x, y, width, height;
};

class Page {
 public:
  Page(int width, int height)
      : surface_(cairo_image_surface_create(CAIRO_FORMAT_RGB24, width, height), cairo_surface_destroy),
        pen_(cairo_create(surface_.get()), cairo_destroy) {
    require(cairo_status(pen_.get()));
    cairo_set_source_rgb(pen_.get(), 1, 1, 1);
    cairo_paint(pen_.get());
    cairo_set_source_rgb(pen_.get(), 0, 0, 0);
    cairo_set_line_width(pen_.get(), 1);
    cairo_set_font_size(pen_.get(), 15);
  }

  // Inside a frame.
  void fill(Box box, const std::function<Colour(int column, int row)>& colour_at) {
    cairo_surface_flush(surface_.get());
    unsigned char* data = cairo_image_surface_get_data(surface_.get());
    for (int row = 0; row < box.height; ++row) {
      auto* line = reinterpret_cast<uint32_t*>(data + (box.y + row) * cairo_image_surface_get_stride(surface_.get()));
      for (int column = 0; column < box.width; ++column) {
        uint32_t pixel = 0xff;
        for (const double channel : colour_at(column, row)) pixel = pixel << 8 | std::lround(channel);
        line[box.x + column] = pixel;
      }
    }
    cairo_surface_mark_dirty(surface_.get());
    cairo_rectangle(pen_.get(), box.x - 0.5, box.y - 0.5, box.width + 1, box.height + 1);
    cairo_stroke(pen_.get());
  }

  // `before` is the share of the text that comes before the point.
  void write(const std::string& text, double x, double y, double before, double angle = 0) {
    cairo_text_extents_t size;
    cairo_text_extents(pen_.get(), text.c_str(), &size);
    cairo_save(pen_.get());
    cairo_translate(pen_.get(), x, y);
    cairo_rotate(pen_.get(), angle);
    cairo_move_to(pen_.get(), -before * size.x_advance, 5);
    cairo_show_text(pen_.get(), text.c_str());
    cairo_restore(pen_.get());
  }

  void axis_below(Box box, const Scale& scale) {
    const int y = box.y + box.height;
    for_ticks(scale, box.width, 110, [&](const std::string& text, double offset) {
      line(box.x + offset, y, 0, 6);
      write(text, box.x + offset, y + 18, 0.5);
    });
    write(scale.label, box.x + box.width / 2.0, y + 42, 0.5);
  }

  // `side` is -1 for the left and 1 for the right.
  void axis_beside(Box box, const Scale& scale, int side) {
    const int x = side < 0 ? box.x : box.x + box.width;
    for_ticks(scale, box.height, 45, [&](const std::string& text, double offset) {
      line(x, box.y + offset, 6 * side, 0);
      write(text, x + 9 * side, box.y + offset, side < 0 ? 1 : 0);
    });
    write(scale.label, x + 70 * side, box.y + box.height / 2.0, 0.5, -M_PI / 2);
  }

  void save(const std::string& path) { require(cairo_surface_write_to_png(surface_.get(), path.c_str())); }

 private:
  static void require(cairo_status_t status) {
    if (status != CAIRO_STATUS_SUCCESS) throw Error("cannot write the picture: ", cairo_status_to_string(status), ".");
  }

  // At multiples of 1, 2 or 5 times a power of ten, at least `gap` pixels apart.
  static void for_ticks(const Scale& scale, int pixels, int gap,
                        const std::function<void(const std::string&, double offset)>& draw) {
    const auto [low, high] = std::minmax(scale.first, scale.last);
    if (!(high > low)) return;
    const double least = (high - low) * gap / pixels, power = std::pow(10, std::floor(std::log10(least)));
    const double step = power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
    for (long n = std::lround(std::ceil(low / step)); n * step <= high + 1e-6 * step; ++n)
      draw(in_words(n * step), std::floor((n * step - scale.first) / (scale.last - scale.first) * (pixels - 1)) + 0.5);
  }

  void line(double x, double y, double dx, double dy) {
    cairo_move_to(pen_.get(), x, y);
    cairo_rel_line_to(pen_.get(), dx, dy);
    cairo_stroke(pen_.get());
  }

  std::unique_ptr<cairo_surface_t, decltype(&cairo_surface_destroy)> surface_;
  std::unique_ptr<cairo_t, decltype(&cairo_destroy)> pen_;
};

}  // namespace

void write_figure(const std::string& path, const Figure& figure) {
  const Box image{left, top, figure.width, figure.height};
  Box bar{left + figure.width + 30, top, bar_width, std::max(figure.height, least_bar_height)};
  Page page(bar.x + bar_room * static_cast<int>(figure.bars.size()) - 10, top + bar.height + bottom);
  page.write(figure.title, left, top / 2.0, 0);
  page.fill(image, [&](int column, int row) { return figure.pixels[row * figure.width + column]; });
  page.axis_below(image, figure.across);
  page.axis_beside(image, figure.down, -1);
  for (const ColourBar& colours : figure.bars) {
    const Scale& scale = colours.scale;
    page.fill(bar, [&](int, int row) {
      return colours.colour_of(scale.first + (scale.last - scale.first) * (row + 0.5) / bar.height);
    });
    page.axis_beside(bar, scale, 1);
    bar.x += bar_room;
  }
  page.save(path);
}

}  // namespace fpm::wave
