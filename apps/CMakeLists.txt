set(to_package ../python)
configure_file(rateless.in "${PROJECT_BINARY_DIR}/bin/rateless" @ONLY)

file(RELATIVE_PATH to_package "${CMAKE_INSTALL_FULL_BINDIR}"
     "${CMAKE_INSTALL_PREFIX}/${RATELESS_PYTHON_DIR}")
configure_file(rateless.in rateless @ONLY)
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/rateless" TYPE BIN)

# The man page and the shell completions come from the commands' own definitions.
file(GLOB command_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/python/rateless/cli/commands/*.py")
add_custom_command(
    OUTPUT rateless.1 rateless.bash rateless.zsh rateless.fish
    COMMAND "${CMAKE_COMMAND}" -E env "PYTHONPATH=${PROJECT_BINARY_DIR}/python"
            "${PYTHON_EXECUTABLE}" -B "${CMAKE_CURRENT_SOURCE_DIR}/write_help_files.py"
    DEPENDS write_help_files.py ${command_sources}
    COMMENT "Writing the man page and shell completions"
    VERBATIM)
add_custom_target(help-files ALL DEPENDS rateless.1)

set(made "${CMAKE_CURRENT_BINARY_DIR}/rateless")
set(share "${CMAKE_INSTALL_DATADIR}")
install(FILES "${made}.1" DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")
install(FILES "${made}.bash" DESTINATION "${share}/bash-completion/completions" RENAME rateless)
install(FILES "${made}.zsh" DESTINATION "${share}/zsh/site-functions" RENAME _rateless)
install(FILES "${made}.fish" DESTINATION "${share}/fish/vendor_completions.d")
