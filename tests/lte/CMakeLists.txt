# The core's checks, three ways: against the real library, under the sanitizers, and for ARM.
add_executable(lte-core-checks core/checks.cc core/extended_checks.cc)
target_link_libraries(lte-core-checks PRIVATE gnuradio-rateless rateless-private)

include(ExternalProject)
function(build_core_alone name)
    ExternalProject_Add(lte-core-${name}
        SOURCE_DIR "${CMAKE_CURRENT_SOURCE_DIR}/core"
        BINARY_DIR "${CMAKE_CURRENT_BINARY_DIR}/${name}"
        CMAKE_ARGS "-DCMAKE_CXX_COMPILER_LAUNCHER=${CMAKE_CXX_COMPILER_LAUNCHER}" ${ARGN}
        BUILD_ALWAYS ON
        INSTALL_COMMAND ""
        LOG_CONFIGURE ON LOG_BUILD ON LOG_OUTPUT_ON_FAILURE ON)
endfunction()

build_core_alone(sanitized
    "-DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER}" -DRATELESS_KERNEL_OPTIMISATION=-Og
    "-DCMAKE_CXX_FLAGS=-Og -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all")

find_program(AARCH64_CXX aarch64-linux-gnu-g++)
if(AARCH64_CXX)
    build_core_alone(aarch64
        -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64
        "-DCMAKE_CXX_COMPILER=${AARCH64_CXX}" -DCMAKE_CXX_FLAGS=-Og -DCMAKE_EXE_LINKER_FLAGS=-static)
endif()
