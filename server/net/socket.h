/* Every system call on a socket, but for OpenSSL's own. All sockets are non-blocking. Any thread.
 */
#ifndef MINIKV_NET_SOCKET_H
#define MINIKV_NET_SOCKET_H

#include <sys/socket.h>
#include <sys/types.h>
#include <sys/uio.h>

#include "engine/base/bytes.h"
#include "engine/base/error.h"

enum {
    SOCKET_WOULD_BLOCK = -1,
    SOCKET_BROKEN = -2,
};

/* These return a size or one of the above. Receiving 0 bytes means that the peer sends no more. */
ssize_t socket_receive(int descriptor, uint8_t *data, size_t size);
ssize_t socket_send(int descriptor, struct iovec *vectors, size_t count);

/* Ends the conversation and wakes whoever polls the socket, but keeps the descriptor. */
void socket_interrupt(int descriptor);
void socket_close(int descriptor);

/* The peer reads the end of the stream, and can still send. */
void socket_finish_sending(int descriptor);

/* `host` is an address or a name, "*" or "::*". On failure, `error` has the errno, which for a name
 * that does not resolve is EADDRNOTAVAIL. */
enum minikv_status socket_listen_tcp(const char *host, uint16_t port, int backlog, int *descriptor,
                                     struct error *error);

/* Replaces a socket file that nobody listens on, and nothing else. A `mode` of 0 is the umask's. */
enum minikv_status socket_listen_local(const char *path, mode_t mode, int backlog, int *descriptor,
                                       struct error *error);

/* The next connection, or -1 with errno set. */
int socket_accept(int listener, struct sockaddr_storage *peer);

/* For TCP: no delay on small replies, and probes after `keepalive_s` of silence unless that is 0.
 */
void socket_tune(int descriptor, uint64_t keepalive_s);

/* True for a Unix socket as well. */
bool socket_is_loopback(const struct sockaddr_storage *address);

/* "1.2.3.4:5", "[::1]:5" or "/path:0". */
void socket_describe(const struct sockaddr_storage *address, char *text, size_t size);
void socket_describe_own(int descriptor, char *text, size_t size);

#endif
