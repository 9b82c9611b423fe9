# Finds pybind11 for GNU Radio's own interpreter, and the folder that the package installs to.

# GNU Radio's package has set PYTHON_EXECUTABLE to the interpreter it was built for.
execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import gnuradio.gr" RESULT_VARIABLE failed)
if(failed)
    message(FATAL_ERROR "${PYTHON_EXECUTABLE} cannot import gnuradio")
endif()
set(PYTHON_EXECUTABLE "${PYTHON_EXECUTABLE}" CACHE FILEPATH "GNU Radio's Python" FORCE)

# With any other pybind11, importing a block fails with "unknown base type gr::block".
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info REQUIRED)
execute_process(COMMAND "${GNURADIO_CONFIG_INFO}" --pybind
                OUTPUT_VARIABLE gnuradio_pybind OUTPUT_STRIP_TRAILING_WHITESPACE)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" gnuradio_pybind "${gnuradio_pybind}")
find_package(pybind11 ${gnuradio_pybind} REQUIRED)
if(gnuradio_pybind AND NOT pybind11_VERSION MATCHES "^${gnuradio_pybind}\\.")
    message(FATAL_ERROR "GNU Radio was built with pybind11 ${gnuradio_pybind}, but ${pybind11_DIR} "
                        "holds ${pybind11_VERSION}; point -Dpybind11_DIR at the right one")
endif()

# A folder that the interpreter already searches, if the prefix has one.
execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c [[
import os, site, sys
library = os.path.join(sys.argv[1], "lib", "")
searched = [p for p in (*site.getsitepackages(), site.USER_SITE) if p.startswith(library)]
# Otherwise named as the interpreter names its own, so that a package made from it works in /usr.
leaf = os.path.basename(site.getsitepackages()[0])
usual = library + "python%d.%d/%s" % (*sys.version_info[:2], leaf)
print(os.path.relpath([*searched, usual][0], sys.argv[1]), end="")
]] "${CMAKE_INSTALL_PREFIX}" OUTPUT_VARIABLE RATELESS_PYTHON_DIR)
