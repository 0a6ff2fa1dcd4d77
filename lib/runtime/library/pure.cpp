// Functions that touch no memory but constants and errno, which is part of a thread's state.
#include <string>

#include "runtime/library/described.hpp"

namespace turnstile::runtime {

void describe_pure_calls(Descriptions& calls) {
  for (const std::string name :
       {"fabs",   "sqrt",  "cbrt",   "pow",       "exp",      "exp2",      "expm1",      "log",    "log2",
        "log10",  "log1p", "logb",   "ilogb",     "floor",    "ceil",      "round",      "lround", "llround",
        "rint",   "lrint", "llrint", "nearbyint", "trunc",    "fmod",      "remainder",  "fmin",   "fmax",
        "fdim",   "fma",   "hypot",  "sin",       "cos",      "tan",       "asin",       "acos",   "atan",
        "atan2",  "sinh",  "cosh",   "tanh",      "asinh",    "acosh",     "atanh",      "erf",    "erfc",
        "tgamma", "ldexp", "scalbn", "scalbln",   "copysign", "nextafter", "nexttoward", "cabs",   "carg"}) {
    for (const char* precision : {"", "f", "l"}) calls[name + precision] = {};
  }
  for (const std::string name :
       {"csqrt", "cexp",  "clog",  "clog10", "cpow",  "cproj", "conj",  "creal",  "cimag",  "csin",  "ccos",
        "ctan",  "casin", "cacos", "catan",  "csinh", "ccosh", "ctanh", "casinh", "cacosh", "catanh"}) {
    for (const char* precision : {"", "f", "l"}) calls[name + precision] = {};
  }
  for (const std::string kind : {"alnum", "alpha", "blank", "cntrl", "digit", "graph", "lower", "print",
                                 "punct", "space", "upper", "xdigit"})
    calls["is" + kind] = calls["isw" + kind] = {};
  // The constructors and destructors of std::allocator<char> and <wchar_t>, which are empty.
  for (const std::string member : {"C1Ev", "C2Ev", "C1ERKS_", "C2ERKS_", "D1Ev", "D2Ev"})
    calls["_ZNSaIcE" + member] = calls["_ZNSaIwE" + member] = {};
  for (const char* name : {"abs", "labs", "llabs", "ffs", "ffsl", "ffsll", "getpagesize", "toupper",
                           "tolower", "towupper", "towlower", "isascii", "toascii", "__ctype_b_loc",
                           "__ctype_tolower_loc", "__ctype_toupper_loc", "__errno_location"})
    calls[name] = {};
  // What the compilers call for arithmetic.
  for (const char* name : {"__popcountdi2", "__udivti3", "__umodti3", "__divti3", "__modti3", "__powidf2",
                           "__powisf2", "__atomic_is_lock_free", "__atomic_feraiseexcept"})
    calls[name] = {};
  for (const std::string type : {"s", "d", "x"}) {
    for (const std::string& name :
         {"__mul" + type + "c3", "__div" + type + "c3", "__fix" + type + "fti", "__fixuns" + type + "fti",
          "__floatti" + type + "f", "__floatunti" + type + "f"})
      calls[name] = {};
  }
  // These end the run.
  for (const char* name :
       {"__stack_chk_fail", "_ZSt9terminatev", "__cxa_pure_virtual", "__cxa_deleted_virtual"})
    calls[name] = {};
  // Only the unwinder calls the first two, within an opaque call. The third calls what the thread has just
  // named. The table that the last would fill is full before a search starts.
  for (const char* name :
       {"__gxx_personality_v0", "__gcc_personality_v0", "__once_proxy",
        "_ZNSt19_Sp_make_shared_tag5_S_eqERKSt9type_info", "_ZNKSt5ctypeIcE13_M_widen_initEv"})
    calls[name] = {};
  // UBSan's check of a virtual call, which only fills a cache of its own unless it fails.
  calls["__ubsan_handle_dynamic_type_cache_miss"] =
      calls["__ubsan_handle_dynamic_type_cache_miss_abort"] = {};
}

}  // namespace turnstile::runtime
