/* The metrics port: /metrics and /healthz, one request to a connection. The main thread only, so it
 * answers even while the loops or the writer are busy. */
#ifndef MINIKV_SERVER_METRICS_HTTP_H
#define MINIKV_SERVER_METRICS_HTTP_H

#include "server/metrics/monitor.h"
#include "server/net/lobby.h"

enum {
    HTTP_CONNECTION_LIMIT = 16,
    HTTP_REQUEST_LIMIT = 8 * 1024,
    HTTP_PATIENCE_MS = 5000, /* for the request and the response together */
};

/* All zeros is a port that is off. */
struct http_port {
    struct monitor *monitor;
    struct lobby exchanges;
};

void http_port_start(struct http_port *port, uv_loop_t *uv, struct monitor *monitor);

/* Takes the socket. At the limit the oldest connection goes, so that silent ones cannot keep a
 * health check out. */
void http_port_greet(struct http_port *port, int descriptor);

void http_port_close(struct http_port *port);

#endif
