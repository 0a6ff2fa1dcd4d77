// The shim: all that an algorithm needs. In production these are the standard library's own types.
#pragma once

#include <atomic>
#include <stop_token>
#include <turnstile/detail/build.hpp>
#include <turnstile/hints.hpp>
#include <turnstile/var.hpp>

#ifdef TURNSTILE_CHECKING
#include <turnstile/detail/checked_atomic.hpp>
#include <turnstile/detail/free_functions.hpp>
#endif

namespace turnstile::inline TURNSTILE_BUILD {

using std::stop_token;

#ifndef TURNSTILE_CHECKING
template <class T>
using atomic = std::atomic<T>;
using std::atomic_flag;
using std::atomic_thread_fence;
#endif

}  // namespace turnstile::inline TURNSTILE_BUILD
