/* TLS over one non-blocking socket, with the calls of socket.h. One thread at a time: the main one
 * for the handshake, and then the connection's loop. */
#ifndef MINIKV_NET_TLS_H
#define MINIKV_NET_TLS_H

#include <openssl/types.h>

#include "server/net/socket.h"

struct tls;

/* Borrows the socket. NULL when memory runs out. */
struct tls *tls_start(SSL_CTX *context, int descriptor);

/* Says goodbye if that can be sent at once, and frees. The socket stays open. Takes NULL too. */
void tls_end(struct tls *tls);

enum tls_progress {
    TLS_ESTABLISHED,
    TLS_NEEDS_READABLE,
    TLS_NEEDS_WRITABLE,
    TLS_FAILED, /* `reason` is set, to static text */
};

enum tls_progress tls_shake_hands(struct tls *tls, const char **reason);

ssize_t tls_receive(struct tls *tls, uint8_t *data, size_t size);

/* What it counts as sent is in the socket. The next call must begin with all the rest, unchanged,
 * since some of that may have been encrypted already. */
ssize_t tls_send(struct tls *tls, const struct iovec *vectors, size_t count);

/* When tls_receive is next worth calling. */
enum tls_input {
    TLS_INPUT_WHEN_READABLE,
    TLS_INPUT_NOW,        /* it has left the socket, so polling would never tell of it */
    TLS_INPUT_AFTER_SEND, /* OpenSSL reads nothing until a message of its own is out */
};

enum tls_input tls_next_input(const struct tls *tls);

#endif
