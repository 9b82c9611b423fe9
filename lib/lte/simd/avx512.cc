#define RATELESS_ISA avx512
#include "windowed_engine.h"
