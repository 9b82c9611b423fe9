set(to_package ../python)
configure_file(rateless.in "${PROJECT_BINARY_DIR}/bin/rateless" @ONLY)

file(RELATIVE_PATH to_package "${CMAKE_INSTALL_FULL_BINDIR}"
     "${CMAKE_INSTALL_PREFIX}/${RATELESS_PYTHON_DIR}")
configure_file(rateless.in rateless @ONLY)
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/rateless" TYPE BIN)
