# build/python holds a package that imports in place: links to the sources, beside the extensions.
set(package "${CMAKE_CURRENT_BINARY_DIR}/gnuradio/rateless")
set(destination "${RATELESS_PYTHON_DIR}/gnuradio/rateless")
file(MAKE_DIRECTORY "${package}")
file(GLOB links "${package}/*")
foreach(link IN LISTS links)
    if(IS_SYMLINK "${link}")
        file(REMOVE "${link}")
    endif()
endforeach()
file(GLOB entries CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/rateless" rateless/*)
list(REMOVE_ITEM entries bindings __pycache__)
foreach(entry IN LISTS entries)
    file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/rateless/${entry}" "${package}/${entry}" SYMBOLIC)
endforeach()
install(DIRECTORY rateless/ DESTINATION "${destination}"
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)

# Each bindings/NAME.cc is the extension _NAME, and may bind any class in lib/.
# Its RPATH spares users an ldconfig.
file(RELATIVE_PATH to_library "${CMAKE_INSTALL_PREFIX}/${destination}" "${CMAKE_INSTALL_FULL_LIBDIR}")
file(GLOB bindings CONFIGURE_DEPENDS rateless/bindings/*.cc)
foreach(source IN LISTS bindings)
    get_filename_component(name "${source}" NAME_WE)
    pybind11_add_module(_${name} NO_EXTRAS "${source}")
    target_link_libraries(_${name} PRIVATE gnuradio-rateless rateless-private)
    target_compile_options(_${name} PRIVATE $<$<CONFIG:Release>:-O2>) # -O3 only slows the build
    set_target_properties(_${name} PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY "${package}" INSTALL_RPATH "$ORIGIN/${to_library}")
    install(TARGETS _${name} DESTINATION "${destination}")
endforeach()
target_link_libraries(_link PRIVATE rateless-link)

file(CONFIGURE OUTPUT "${package}/_version.py" CONTENT "VERSION = \"${PROJECT_VERSION}\"\n")
install(FILES "${package}/_version.py" DESTINATION "${destination}")

add_subdirectory(rateless/bindings/soapy)

# A component of its own, so that the Debian package does not depend on IT++.
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME itpp)
add_subdirectory(rateless/bindings/itpp)
