#include "apps/model/formats/input_file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <filesystem>

#include "apps/model/error.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

namespace fs = std::filesystem;

std::vector<std::string> opened;

std::shared_ptr<const void> mapped(const std::string& path, std::size_t size) {
  const int file = open(path.c_str(), O_RDONLY);
  void* start = file < 0 ? MAP_FAILED : mmap(nullptr, size, PROT_READ, MAP_PRIVATE, file, 0);
  const int cause = errno;
  if (file >= 0) close(file);
  if (start == MAP_FAILED) throw Error("cannot read ", path, ": ", std::strerror(cause), ".");
  return {start, [size](void* region) { munmap(region, size); }};
}

std::string unpacked(const std::string& path) {
  const std::unique_ptr<gzFile_s, decltype(&gzclose)> file(gzopen(path.c_str(), "rb"), gzclose);
  if (!file) throw Error("cannot read ", path, ": ", std::strerror(errno), ".");
  std::string content;
  std::array<char, 1 << 16> block{};
  for (int count = 0; (count = gzread(file.get(), block.data(), block.size())) > 0;)
    content.append(block.data(), count);
  int status = Z_OK;
  gzerror(file.get(), &status);
  if (status != Z_OK) throw Error(path, " is a truncated or damaged gzip file.");
  if (content.empty()) throw Error(path, " is empty.");
  return content;
}

}  // namespace

InputFile::InputFile(const std::string& path) : path_(path) {
  std::error_code error;
  const std::size_t size = fs::file_size(path, error);
  if (error) throw Error("cannot read ", path, ": ", error.message(), ".");
  if (size == 0) throw Error(path, " is empty.");
  opened.push_back(path);
  owner_ = mapped(path, size);
  bytes_ = {static_cast<const char*>(owner_.get()), size};
  compressed_ = bytes_.substr(0, 3) == "\x1f\x8b\x08";
  if (!compressed_) return;
  const auto content = std::make_shared<const std::string>(unpacked(path));
  bytes_ = *content;
  owner_ = content;
}

std::string InputFile::extension() const {
  const fs::path name = lower_case(path_);
  return (name.extension() == ".gz" ? name.stem() : name).extension();
}

const std::vector<std::string>& files_read() { return opened; }

Location split_location(const std::string& location) {
  std::error_code ignored;
  if (fs::exists(location, ignored)) return {location, ""};
  for (std::size_t colon = location.size(); colon > 0 && (colon = location.rfind(':', colon - 1)) != std::string::npos;)
    if (fs::exists(location.substr(0, colon), ignored)) return {location.substr(0, colon), location.substr(colon + 1)};
  return {location, ""};
}

}  // namespace fpm::wave
