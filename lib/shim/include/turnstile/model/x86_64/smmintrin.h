/* Unoptimised code needs the macro forms of the intrinsics that take a constant. */
#pragma GCC system_header
#include <features.h>
#pragma push_macro("__OPTIMIZE__")
#undef __OPTIMIZE__
#include_next <smmintrin.h>
#pragma pop_macro("__OPTIMIZE__")
