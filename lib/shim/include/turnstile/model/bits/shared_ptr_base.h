// Has std::shared_ptr count down as it does on processors without a double-word load. The shortcut that this
// leaves out reads its two counts as one atomic, to which the memory model gives no meaning.
#pragma once
#pragma GCC system_header
#include <bits/c++config.h>
#pragma push_macro("_GLIBCXX_TSAN")
#undef _GLIBCXX_TSAN
#define _GLIBCXX_TSAN 1
#include_next <bits/shared_ptr_base.h>
#pragma pop_macro("_GLIBCXX_TSAN")
