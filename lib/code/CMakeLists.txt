find_package(Eigen3 3.3 REQUIRED NO_MODULE)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CODE_HWY REQUIRED IMPORTED_TARGET GLOBAL libhwy)

add_library(rateless-code OBJECT
    block_store.cc code.cc coupling.cc decoder.cc dithered_combiner.cc encoder.cc framing.cc
    intake.cc kernels.cc layer_decoder.cc layer_map.cc linear_combiner.cc recycling.cc schedule.cc)
target_include_directories(rateless-code PRIVATE .) # Highway includes kernels.cc once a target
target_link_libraries(rateless-code PRIVATE Eigen3::Eigen PkgConfig::CODE_HWY)
target_compile_options(rateless-code PRIVATE -fopenmp-simd)
