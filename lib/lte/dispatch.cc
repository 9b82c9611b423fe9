#include "engine.h"

#include <cstdlib>
#include <stdexcept>

namespace gr::rateless::lte {
namespace {

struct Path {
    std::string name;
    EngineFactory factory;
};

std::vector<Path> detect_paths()
{
    std::vector<Path> paths;
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512vl")) {
            paths.push_back({"avx512", avx512::make_engine});
        }
        paths.push_back({"avx2", avx2::make_engine});
    }
    paths.push_back({"sse2", baseline::make_engine});
#elif defined(__aarch64__)
    paths.push_back({"neon", baseline::make_engine});
#else
    paths.push_back({"generic", baseline::make_engine});
#endif
    return paths;
}

const std::vector<Path>& usable_paths()
{
    static const std::vector<Path> paths = detect_paths();
    return paths;
}

const Path& find_path(const std::string& name, const std::string& origin)
{
    std::string choices;
    for (const Path& path : usable_paths()) {
        if (path.name == name) {
            return path;
        }
        choices += (choices.empty() ? "" : ", ") + path.name;
    }
    throw std::invalid_argument(origin + " is '" + name + "', but this CPU runs only " + choices);
}

} // namespace

// Defined here so that no copy built for a wider instruction set can be linked in their place.
Engine::Engine() = default;
Engine::~Engine() = default;

std::vector<std::string> simd_paths()
{
    std::vector<std::string> names;
    for (const Path& path : usable_paths()) {
        names.push_back(path.name);
    }
    return names;
}

std::string default_simd_path()
{
    const char* forced = std::getenv("RATELESS_SIMD"); // NOLINT(concurrency-mt-unsafe): never set
    if (forced == nullptr || *forced == '\0') {
        return usable_paths().front().name;
    }
    return find_path(forced, "RATELESS_SIMD").name;
}

EngineFactory engine_factory(const std::string& simd_path)
{
    return find_path(simd_path, "the SIMD path").factory;
}

} // namespace gr::rateless::lte
