cmake_minimum_required(VERSION 3.18)
project(gr-rateless VERSION 0.3.0 LANGUAGES CXX C
        DESCRIPTION "Rateless coding and the LTE turbo code for GNU Radio")

option(RATELESS_TESTS "Configure the programs that the tests run" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
add_compile_options(-Wall -Wextra -fno-semantic-interposition)

include(GNUInstallDirs)
set(ENABLE_TESTING OFF) # or GNU Radio's package asks for Boost.Test
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft)
include(cmake/python.cmake)

include_directories(include)
add_subdirectory(lib)
add_subdirectory(python)
add_subdirectory(apps)
add_subdirectory(grc)
include(cmake/install.cmake)
include(cmake/debian.cmake)

if(RATELESS_TESTS)
    file(GLOB test_lists CONFIGURE_DEPENDS tests/*/CMakeLists.txt)
    foreach(list IN LISTS test_lists)
        get_filename_component(folder "${list}" DIRECTORY)
        add_subdirectory("${folder}" EXCLUDE_FROM_ALL)
    endforeach()
endif()
