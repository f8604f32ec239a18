/* The TLS port: its certificates, and the handshakes under way. They run on the main thread, so
 * their arithmetic never delays a client that is being served. The main thread only. */
#ifndef MINIKV_NET_TLS_PORT_H
#define MINIKV_NET_TLS_PORT_H

#include "server/commands/stats.h"
#include "server/config/config.h"
#include "server/net/lobby.h"
#include "server/net/transport.h"

/* All zeros is a port that is off. */
struct tls_port {
    const struct tls_options *options;
    SSL_CTX *context;
    struct lobby handshakes;

    /* The owner sets these before tls_port_start. */
    struct thread_stats *stats;
    void (*established)(struct tls_port *port, const struct arrival *arrival);
};

/* Loads the certificates. Borrows `options`. */
enum minikv_status tls_port_open(struct tls_port *port, const struct tls_options *options,
                                 struct error *error);
void tls_port_start(struct tls_port *port, uv_loop_t *uv);

/* Begins a handshake, which ends in `established` or with the socket closed. */
void tls_port_greet(struct tls_port *port, const struct arrival *arrival);

/* Loads the certificates again for later handshakes, or keeps the old ones. The log says which. */
void tls_port_reload(struct tls_port *port);

void tls_port_close(struct tls_port *port);

#endif
