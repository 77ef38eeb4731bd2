#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace fpm::wave {

// The content of a file: mapped into memory, or unpacked if it is gzip.
class InputFile {
 public:
  // Refuses a path that is missing, empty or no regular file.
  explicit InputFile(const std::string& path);

  const std::string& path() const { return path_; }
  std::string_view bytes() const { return bytes_; }
  bool compressed() const { return compressed_; }

  // In lower case, with its dot, and without a final .gz.
  std::string extension() const;

 private:
  std::string path_;
  std::shared_ptr<const void> owner_;
  std::string_view bytes_;
  bool compressed_ = false;
};

// Every path that this process has opened as an InputFile, so that no output replaces one.
const std::vector<std::string>& files_read();

// "file.h5:/m" as the file's path and what picks a part of it, which is empty for a plain path.
struct Location {
  std::string path, part;
};
Location split_location(const std::string& location);

}  // namespace fpm::wave
