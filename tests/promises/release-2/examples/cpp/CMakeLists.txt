cmake_minimum_required(VERSION 3.18)
project(turbo-example C CXX)

find_package(gnuradio-rateless REQUIRED)
add_executable(turbo turbo.cc)
target_link_libraries(turbo PRIVATE gnuradio::gnuradio-rateless)
