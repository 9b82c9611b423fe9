# This folder needs nothing but a C++17 compiler, so it also builds alone and for other CPUs.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(rateless-lte OBJECT ${sources} simd/baseline.cc)
target_include_directories(rateless-lte PUBLIC ../../include)
target_compile_features(rateless-lte PUBLIC cxx_std_17)

# The kernels count on unrolling and vectorised loops, whatever the build type. Inlining also
# keeps wide instructions out of standard-library functions that other files share.
set(RATELESS_KERNEL_OPTIMISATION -O3 CACHE STRING "Optimisation flag for the turbo decoder's kernels")
set(kernel_options ${RATELESS_KERNEL_OPTIMISATION} -ffp-contract=fast -fno-trapping-math)
set_source_files_properties(simd/baseline.cc PROPERTIES COMPILE_OPTIONS "${kernel_options}")

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
    target_sources(rateless-lte PRIVATE simd/avx2.cc simd/avx512.cc)
    set(avx2_options ${kernel_options} -mavx2 -mfma -mtune=haswell)
    set(avx512_options ${kernel_options} -mfma -mavx512bw -mavx512dq -mavx512vl
        -mtune=skylake-avx512 -mprefer-vector-width=512)
    set_source_files_properties(simd/avx2.cc PROPERTIES COMPILE_OPTIONS "${avx2_options}")
    set_source_files_properties(simd/avx512.cc PROPERTIES COMPILE_OPTIONS "${avx512_options}")
endif()
