# The modem once more, under sanitizers. The sender's filter is left to the library: it sees nothing
# from the air, and would take most of the time.
get_target_property(sources rateless-modem SOURCES)
list(FILTER sources EXCLUDE REGEX shaping)
set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)

add_executable(fuzz_modem fuzz_modem.cc ${sources})
target_compile_definitions(fuzz_modem PRIVATE _GLIBCXX_ASSERTIONS)
target_compile_options(fuzz_modem PRIVATE -O1 -fopenmp-simd ${sanitizers})
target_link_options(fuzz_modem PRIVATE ${sanitizers})
target_link_libraries(fuzz_modem PRIVATE gnuradio-rateless rateless-private)
set_target_properties(fuzz_modem PROPERTIES EXPORT_COMPILE_COMMANDS OFF) # or each is linted twice
