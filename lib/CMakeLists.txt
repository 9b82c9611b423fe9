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

install(TARGETS gnuradio-rateless EXPORT gnuradio-rateless)
install(DIRECTORY "${PROJECT_SOURCE_DIR}/include/" TYPE INCLUDE)
