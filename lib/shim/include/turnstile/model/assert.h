/* `assert` is always on, even where a file defines NDEBUG. */
#pragma GCC system_header
#pragma push_macro("NDEBUG")
#undef NDEBUG
#include_next <assert.h>
#pragma pop_macro("NDEBUG")
