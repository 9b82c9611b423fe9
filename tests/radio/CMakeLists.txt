find_package(PkgConfig REQUIRED)
pkg_check_modules(VIRTUAL_RADIO IMPORTED_TARGET SoapySDR libzmq)
if(VIRTUAL_RADIO_FOUND)
    add_library(virtual_radio MODULE virtual_radio.cc)
    target_link_libraries(virtual_radio PRIVATE PkgConfig::VIRTUAL_RADIO)
    set_target_properties(virtual_radio PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/soapy")
endif()
