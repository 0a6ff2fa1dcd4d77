// Values as bytes, for the pipe from a job to its supervisor. Both ends are one program, so this is no
// format.
#pragma once

#include <string>

namespace turnstile::runner {

template <class T>
std::string pack(const T& value);

template <class T>
T unpack(const std::string& bytes);

}  // namespace turnstile::runner
