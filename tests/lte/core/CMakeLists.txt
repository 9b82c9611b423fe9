# lib/lte and its checks with no GNU Radio, so that any compiler and flags can build them.
cmake_minimum_required(VERSION 3.18)
project(lte-core CXX)

add_subdirectory(../../../lib/lte lte)
add_executable(lte-core-checks checks.cc extended_checks.cc)
target_include_directories(lte-core-checks PRIVATE ../../../lib)
target_link_libraries(lte-core-checks PRIVATE rateless-lte)
