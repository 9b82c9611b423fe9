include_directories(.)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)

# One shared library from four parts. Each depends only on those before it.
add_library(gnuradio-rateless SHARED version.cc)
target_compile_definitions(gnuradio-rateless PRIVATE RATELESS_VERSION="${PROJECT_VERSION}")
foreach(part lte code modem blocks)
    add_subdirectory(${part})
    target_link_libraries(gnuradio-rateless PRIVATE "$<BUILD_INTERFACE:rateless-${part}>")
endforeach()

target_link_libraries(gnuradio-rateless PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-fec)
target_include_directories(gnuradio-rateless PUBLIC $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-rateless PUBLIC cxx_std_17)
set_target_properties(gnuradio-rateless PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

# Hidden visibility does not reach the standard library's templates.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    set(exports "${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
    target_link_options(gnuradio-rateless PRIVATE "LINKER:--version-script=${exports}")
    set_target_properties(gnuradio-rateless PROPERTIES LINK_DEPENDS "${exports}")
endif()

# The same objects for the Python extensions and the tests. Linked after the shared library, it
# supplies only the private code that they call. The GNU Radio blocks stay out: they share state.
add_subdirectory(radio)
add_library(rateless-private STATIC)
target_link_libraries(rateless-private PRIVATE rateless-lte rateless-code rateless-modem rateless-radio)
target_include_directories(rateless-private INTERFACE .)

add_subdirectory(link)

install(TARGETS gnuradio-rateless EXPORT gnuradio-rateless)
install(DIRECTORY "${PROJECT_SOURCE_DIR}/include/" TYPE INCLUDE)
