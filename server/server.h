/* The server's life: opening, serving until it is told to stop, and stopping cleanly. */
#ifndef MINIKV_SERVER_SERVER_H
#define MINIKV_SERVER_SERVER_H

#include "server/config/config.h"

/* On the main thread, before any other exists. Returns after SIGTERM, SIGINT or SHUTDOWN, when
 * every accepted write is on disk; or with the reason why it could not start or stop cleanly. */
enum minikv_status server_run(struct config *config, struct error *error);

#endif
