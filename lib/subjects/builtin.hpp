// The built-in subjects are a shared library of their own, compiled just as a user's file is.
#pragma once

#include <turnstile/detail/seam.hpp>

namespace turnstile {

/// A list linked through `next`.
[[gnu::visibility("default")]] const seam::Subject* builtin_subjects();

}  // namespace turnstile
