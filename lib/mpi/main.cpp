// turnstile-mpi: every rank runs the same command, and the first reports.
#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>

#include "cli/commands.hpp"
#include "mpi/mpi_relay.hpp"

int main(int count, char** words) {
  turnstile::mpi::MpiRelay relay;
  const int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
    if (!relay.leads()) dup2(nowhere, stream);
  }
  // mpirun gives its ranks a terminal, whether or not it writes to one itself.
  setenv("TERM", "dumb", 1);
  const int status = turnstile::cli::run({words, static_cast<std::size_t>(count)}, &relay);
  return relay.leads() ? status : 0;
}
