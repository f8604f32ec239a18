/* The acceptor: listens, decides who may connect, and deals connections out to the loops in turn.
 * It also serves TLS handshakes and the metrics port. The main thread only. */
#ifndef MINIKV_NET_ACCEPTOR_H
#define MINIKV_NET_ACCEPTOR_H

#include "server/net/loop.h"

struct acceptor;

/* The most descriptors that the TLS and metrics ports use, on top of one for each client. */
uint64_t acceptor_extra_descriptors(const struct config_startup *startup);

/* Loads the certificates, and takes the configured ports and paths. Clients can connect from now
 * on, and wait. */
enum minikv_status acceptor_open(const struct config_startup *startup, struct acceptor **opened,
                                 struct error *error);

/* Accepts while `uv` runs. Borrows `loops`, which has services->loop_count of them. */
enum minikv_status acceptor_start(struct acceptor *acceptor, uv_loop_t *uv,
                                  struct services *services, struct loop *const *loops,
                                  struct error *error);

/* Reads the TLS certificates again, if there are any. */
void acceptor_reload(struct acceptor *acceptor);

/* Stops listening, and removes the socket file. Its handles close with `uv`. */
void acceptor_stop(struct acceptor *acceptor);

/* After acceptor_stop, and after `uv` has been closed. */
void acceptor_free(struct acceptor *acceptor);

#endif
