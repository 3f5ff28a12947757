/* Exported by symload. {name}.h describes the result; its own code is at the end of this file. */
#include "{name}.h"

#include <math.h>
#include <stdint.h>

#ifdef __FAST_MATH__
#error "This file relies on IEEE arithmetic: build it without -ffast-math."
#endif

{code}
