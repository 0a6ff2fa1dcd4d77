#include "../spin_lock.hpp"

#include <turnstile/turnstile.hpp>

TURNSTILE_LOCK(SpinLock, "spin-lock");
