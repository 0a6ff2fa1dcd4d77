// Code is compiled either for production or, with TURNSTILE_CHECKING defined, for checking. The inline
// namespace named here lets both kinds live in one program.
#pragma once

#ifdef TURNSTILE_CHECKING
#define TURNSTILE_BUILD checking
#else
#define TURNSTILE_BUILD production
#endif
