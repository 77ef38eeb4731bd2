# A user's project, which takes fpm from a git URL or from an installation.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

if(FPM_URL)
  include(FetchContent)
  FetchContent_Declare(fpm GIT_REPOSITORY ${FPM_URL} GIT_TAG main)
  FetchContent_MakeAvailable(fpm)
else()
  find_package(fpm 0.1 REQUIRED)
endif()

add_executable(consumer consumer.cpp)
target_link_libraries(consumer PRIVATE fpm::fpm)
