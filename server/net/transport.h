/* A client's socket, with or without TLS: the one place that tells the two apart on the way of a
 * request. One thread at a time. */
#ifndef MINIKV_NET_TRANSPORT_H
#define MINIKV_NET_TRANSPORT_H

#include "server/net/tls.h"

struct transport {
    int descriptor;
    struct tls *tls; /* NULL for a plain client */
};

/* A client that has been accepted. Whoever is given one must close it or pass it on. */
struct arrival {
    struct transport transport;
    struct sockaddr_storage peer;
};

static inline ssize_t transport_receive(struct transport transport, uint8_t *data, size_t size)
{
    return transport.tls == NULL ? socket_receive(transport.descriptor, data, size)
                                 : tls_receive(transport.tls, data, size);
}

/* What has been offered once must be offered again, unchanged, until it has been sent. */
static inline ssize_t transport_send(struct transport transport, struct iovec *vectors,
                                     size_t count)
{
    return transport.tls == NULL ? socket_send(transport.descriptor, vectors, count)
                                 : tls_send(transport.tls, vectors, count);
}

static inline enum tls_input transport_next_input(struct transport transport)
{
    return transport.tls == NULL ? TLS_INPUT_WHEN_READABLE : tls_next_input(transport.tls);
}

static inline void transport_close(struct transport transport)
{
    tls_end(transport.tls);
    socket_close(transport.descriptor);
}

#endif
