# Only the Python extensions use this.
add_library(rateless-radio OBJECT polyphase.cc)
target_link_libraries(rateless-radio PUBLIC gnuradio::gnuradio-runtime Volk::volk)
