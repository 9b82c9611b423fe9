find_package(Eigen3 3.3 REQUIRED NO_MODULE)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CODE_HWY REQUIRED IMPORTED_TARGET GLOBAL libhwy>=0.16)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(rateless-code OBJECT ${sources})
target_include_directories(rateless-code PRIVATE .) # Highway includes kernels.cc once a target
target_link_libraries(rateless-code PRIVATE Eigen3::Eigen PkgConfig::CODE_HWY ZLIB::ZLIB)
# These let loops over symbols vectorise. None of them hides a NaN from the checks.
target_compile_options(rateless-code PRIVATE -fopenmp-simd -fno-math-errno -fno-trapping-math)
if(CODE_HWY_VERSION VERSION_LESS 0.17) # kernels.cc turns off two targets that came later
    target_compile_definitions(rateless-code PRIVATE HWY_SVE_256=0 HWY_SVE2_128=0)
endif()
