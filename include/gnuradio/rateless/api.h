#pragma once

// The library exports only what is marked as its API. A nested class has to opt out again.
#define RATELESS_API __attribute__((visibility("default")))
#define RATELESS_PRIVATE __attribute__((visibility("hidden")))
