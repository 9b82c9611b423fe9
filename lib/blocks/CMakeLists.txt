file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(rateless-blocks OBJECT ${sources})
target_link_libraries(rateless-blocks PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-fec)
