# What is installed besides the code: the CMake package, examples and docs. And "make uninstall".
include(CMakePackageConfigHelpers)

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-rateless")
install(EXPORT gnuradio-rateless NAMESPACE gnuradio:: DESTINATION "${package_dir}"
        FILE gnuradio-ratelessTargets.cmake)
write_basic_package_version_file(gnuradio-ratelessConfigVersion.cmake
                                 COMPATIBILITY SameMajorVersion)
install(FILES cmake/gnuradio-ratelessConfig.cmake
              "${PROJECT_BINARY_DIR}/gnuradio-ratelessConfigVersion.cmake"
        DESTINATION "${package_dir}")

install(DIRECTORY examples/ DESTINATION "${CMAKE_INSTALL_DATADIR}/gnuradio/examples/rateless"
        PATTERN __pycache__ EXCLUDE)
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)

add_custom_target(uninstall
    COMMAND "${CMAKE_COMMAND}" -P "${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake" VERBATIM)
