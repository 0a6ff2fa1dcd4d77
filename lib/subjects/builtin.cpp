#include "subjects/builtin.hpp"

#include <turnstile/turnstile.hpp>

const turnstile::seam::Subject* turnstile::builtin_subjects() { return seam::registered; }
