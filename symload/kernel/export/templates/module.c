/* Exported by symload. {name}.h states the model and the formula. */
#include "{name}.h"

#include <float.h>
#include <math.h>
#include <stdint.h>

#ifdef __FAST_MATH__
#error "This file relies on IEEE arithmetic: build it without -ffast-math."
#endif

{code}
