# "cpack" in the build folder makes a Debian package.
set(CPACK_GENERATOR DEB)
set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};${PROJECT_NAME};Unspecified;/")
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-rateless maintainers")
set(CPACK_PACKAGE_DESCRIPTION
    "A link that runs near capacity at whatever SNR it gets, with no rate to choose.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "gnuradio (>= 3.10), \
python3, python3-click, python3-matplotlib, python3-numpy, python3-pyqtgraph, python3-rich, \
python3-scipy, python3-zfec, python3-zmq")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed")

# Python's byte code is not in the package, so it is made and removed with it.
foreach(script_and_tool "postinst;py3compile" "prerm;py3clean")
    list(GET script_and_tool 0 script)
    list(GET script_and_tool 1 tool)
    file(WRITE "${PROJECT_BINARY_DIR}/debian/${script}" "#!/bin/sh\nset -e\n${tool} -p gr-rateless\n")
    list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA "${PROJECT_BINARY_DIR}/debian/${script}")
endforeach()
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

include(CPack)
