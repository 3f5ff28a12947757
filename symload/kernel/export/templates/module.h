{comment}
#ifndef SYMLOAD_{name}_H
#define SYMLOAD_{name}_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {{
#endif

/* Both functions are safe in threads and allocate nothing. */
{scalar};
{array};

#ifdef __cplusplus
}}
#endif

#endif
