/* glibc's inline functions, such as bsearch, are instrumented only if the compiler uses their bodies. */
#pragma GCC system_header
#include_next <sys/cdefs.h>
#ifdef __extern_always_inline
#undef __extern_inline
#define __extern_inline __extern_always_inline
#endif
