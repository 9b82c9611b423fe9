#define RATELESS_ISA avx2
#include "windowed_engine.h"
