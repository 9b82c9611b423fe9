# Only this optional extension links to SoapySDR.
find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
    pkg_check_modules(SOAPY QUIET IMPORTED_TARGET SoapySDR>=0.8)
endif()
if(NOT SOAPY_FOUND)
    message(STATUS "SoapySDR 0.8 not found: of real radios, only USRPs will work")
    return()
endif()

pybind11_add_module(_soapy NO_EXTRAS soapy.cc streams.cc)
target_link_libraries(_soapy PRIVATE PkgConfig::SOAPY)
set_target_properties(_soapy PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${package}")
install(TARGETS _soapy DESTINATION "${destination}")
