file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(rateless-modem OBJECT ${sources})
# These let loops over samples vectorise. None of them hides a NaN from the checks.
target_compile_options(rateless-modem PRIVATE -fopenmp-simd -fno-math-errno -fno-trapping-math)
target_link_libraries(rateless-modem PUBLIC gnuradio::gnuradio-fft Volk::volk Threads::Threads)
