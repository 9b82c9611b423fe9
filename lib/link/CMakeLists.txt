# Only the Python extension uses these, so they stay out of the shared library.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(rateless-link STATIC ${sources})
target_link_libraries(rateless-link PUBLIC gnuradio-rateless rateless-private)
target_compile_options(rateless-link PRIVATE -fopenmp-simd -fno-trapping-math)
