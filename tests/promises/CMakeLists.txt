# Each release's C++ programs, built against today's headers and library.
file(GLOB releases CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" release-*)
foreach(release IN LISTS releases)
    add_executable(${release}-headers ${release}/headers.cc)
    add_executable(${release}-turbo ${release}/examples/cpp/turbo.cc)
    foreach(program headers turbo)
        target_link_libraries(${release}-${program} PRIVATE gnuradio-rateless)
        target_compile_options(${release}-${program} PRIVATE -O0) # so that no call is dropped
    endforeach()
endforeach()
