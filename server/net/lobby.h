/* A lobby: sockets that the main thread serves for a moment, each within the same time limit. TLS
 * handshakes wait in one, and HTTP requests in another. The main thread only. */
#ifndef MINIKV_NET_LOBBY_H
#define MINIKV_NET_LOBBY_H

#include <stdbool.h>
#include <uv.h>

/* The first member of a struct from malloc, which the lobby frees some time after it has left. */
struct visitor {
    uv_poll_t poll;
    int descriptor;
    uint64_t deadline_ms;
    struct visitor *older;
    struct visitor *newer;
};

struct lobby {
    struct visitor *oldest;
    struct visitor *newest;
    size_t count;
    uint64_t patience_ms;
    /* The socket is ready, or has failed. */
    void (*serve)(struct visitor *visitor);
    /* Its time is up, or the lobby is closing. This must make it leave. */
    void (*dismiss)(struct visitor *visitor);
    uv_timer_t timer;
};

/* The caller has set `patience_ms`, `serve` and `dismiss`, and zeroed the rest. */
void lobby_open(struct lobby *lobby, uv_loop_t *uv);

/* Dismisses everybody. The lobby must last until `uv` has been closed. */
void lobby_close(struct lobby *lobby);

/* Starts waiting for the socket to be readable. On failure the visitor stays the caller's. */
bool lobby_enter(struct lobby *lobby, struct visitor *visitor, int descriptor);

/* Waits for UV_READABLE or UV_WRITABLE instead. */
void lobby_wait(struct visitor *visitor, int events);

/* The socket is the caller's again, to close or to pass on. */
void lobby_leave(struct visitor *visitor);

static inline struct lobby *lobby_of(const struct visitor *visitor)
{
    return visitor->poll.data;
}

#endif
