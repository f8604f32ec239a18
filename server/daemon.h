/* Running in the background, for `daemonize yes` and `pidfile`. The main thread only. */
#ifndef MINIKV_SERVER_DAEMON_H
#define MINIKV_SERVER_DAEMON_H

#include <stdbool.h>

#include "engine/base/error.h"

struct daemon {
    bool detached;
    int ready_socket;     /* while detached: where the command that was run waits for word */
    const char *pid_file; /* lent; NULL until it is written */
};

/* Call on a zeroed struct, before any thread or loop exists. Returns only in the background
 * process. The command that was run waits: it exits 0 at daemon_ready, and otherwise with the
 * status of the start that failed, whose message still reaches its standard error. */
enum minikv_status daemon_detach(struct daemon *daemon, struct error *error);

/* Call once the server is listening, detached or not. Writes `pid_file` (which may be NULL; a
 * failure is a warning, as in Redis), and lets go of the terminal if detached. */
void daemon_ready(struct daemon *daemon, const char *pid_file);

/* Removes the pid file, if this process wrote one. */
void daemon_finish(struct daemon *daemon);

#endif
