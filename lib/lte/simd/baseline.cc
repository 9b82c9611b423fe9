#define RATELESS_ISA baseline
#include "windowed_engine.h"
