find_package(Eigen3 3.3 REQUIRED NO_MODULE)

add_library(rateless-modem OBJECT
    burst_builder.cc channel_basis.cc channel_tracker.cc clock_tracker.cc demodulator.cc
    detector.cc equaliser.cc front_end.cc header.cc header_code.cc interference.cc
    level_meter.cc modulator.cc phase_tracker.cc pilots.cc synchroniser.cc waveform.cc)
# These let loops over samples vectorise. None of them hides a NaN from the checks.
target_compile_options(rateless-modem PRIVATE -fopenmp-simd -fno-math-errno -fno-trapping-math)
target_link_libraries(rateless-modem
    PUBLIC gnuradio::gnuradio-fft Volk::volk
    PRIVATE Eigen3::Eigen)
