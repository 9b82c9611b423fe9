find_package(PkgConfig REQUIRED)
pkg_check_modules(VIRTUAL_RADIO IMPORTED_TARGET SoapySDR libzmq)
if(VIRTUAL_RADIO_FOUND)
    add_library(virtual_radio MODULE virtual_radio.cc)
    target_link_libraries(virtual_radio PRIVATE PkgConfig::VIRTUAL_RADIO)
    set_target_properties(virtual_radio PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/soapy")
endif()

# Each takes the place of a real library, by its name, and uses only that library's header.
foreach(library hackrf rtlsdr)
    pkg_check_modules(REAL_${library} lib${library})
    if(REAL_${library}_FOUND)
        add_library(emulated_${library} SHARED emulated/${library}.cc)
        target_compile_options(emulated_${library} PRIVATE -fcx-limited-range)
        set_target_properties(emulated_${library} PROPERTIES
            OUTPUT_NAME ${library} SOVERSION 0 CXX_VISIBILITY_PRESET default
            LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/emulated")
    endif()
endforeach()
