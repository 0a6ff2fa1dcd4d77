#include "cli/commands.hpp"

int main(int count, char** words) { return turnstile::cli::run({words, static_cast<std::size_t>(count)}); }
