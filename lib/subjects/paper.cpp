#include <turnstile/locks/asymmetric.hpp>
#include <turnstile/locks/single_writer.hpp>
#include <turnstile/locks/symmetric.hpp>
#include <turnstile/turnstile.hpp>

TURNSTILE_LOCK(turnstile::locks::Asymmetric, "asymmetric");
TURNSTILE_LOCK(turnstile::locks::SingleWriter, "single-writer");
TURNSTILE_LOCK(turnstile::locks::Symmetric, "symmetric");
TURNSTILE_LOCK(turnstile::locks::AsymmetricTuned, "asymmetric-tuned");
TURNSTILE_LOCK(turnstile::locks::SingleWriterTuned, "single-writer-tuned");
TURNSTILE_LOCK(turnstile::locks::SymmetricTuned, "symmetric-tuned");
