/* A connection: a socket, a session, and a pipeline while there is work in hand. Everything here is
 * for its loop's thread, unless it says otherwise.
 *
 *               readable              more to do
 *     WAITING  ---------->  (served)  ---------->  READY, in the loop's line
 *        ^                   |  |  ^                 |
 *        +-------------------+  |  +-----------------+
 *                               v  |
 *                               AWAY: the writer has the session and the pipeline
 *
 * The socket is polled rather than made a libuv stream, so that replies are written from where they
 * were encoded, can be added to while half sent, and need no request each. */
#ifndef MINIKV_NET_CONNECTION_H
#define MINIKV_NET_CONNECTION_H

#include "server/commands/session.h"
#include "server/net/loop.h"
#include "server/net/transport.h"

enum whereabouts {
    CONNECTION_WAITING,
    CONNECTION_READY,
    CONNECTION_AWAY,
    CONNECTION_CLOSED,
};

struct connection {
    struct loop *loop;
    struct transport transport;
    struct pipeline *pipeline; /* or NULL */
    enum whereabouts whereabouts;
    int polled; /* libuv's events */
    bool has_input_ended;
    bool is_dropped;      /* it only has to give up its watch, and then closes */
    int64_t hung_up_ms;   /* when the peer left a long read, or 0 */
    int64_t over_soft_ms; /* since when its output has been over the soft limit, or 0 */

    struct connection *previous; /* among the loop's connections */
    struct connection *next;
    struct connection *next_in_line;

    /* The first connection in a line for the writer carries these for all. */
    struct job job;
    struct task task;
    bool may_reply_from_afar;          /* it is away alone, and the writer may answer it */
    bool is_expected;                  /* and it has spoken meanwhile */
    uint64_t departed;                 /* the stopwatch */
    struct connection *first_unserved; /* in the line of its job, if that ran out of time */

    /* Publishers post `bell`. While it is in the mailbox, the connection cannot be freed. */
    struct task bell;
    atomic_bool is_ringing;
    bool is_left_to_bell; /* to be freed */

    uv_poll_t poll;
    struct session session;
};

/* For the acceptor. NULL when memory runs out. Until it is given to a loop, free() ends it. */
struct connection *connection_create(const struct arrival *arrival, bool authenticated);

/* For the acceptor, once the session is among the clients. */
void connection_give(struct connection *connection, struct loop *loop);

/* Runs its next batch, and sees to whatever follows from that. It may be closed afterwards. */
void connection_serve(struct connection *connection);

/* Sends what it can, and then waits for whatever it needs next. It may be closed afterwards. */
void connection_respond(struct connection *connection);

/* About once a second. Drops it if it has been idle or stuck for too long, or trims its memory. */
void connection_review(struct connection *connection);

/* These two are for a loop that is stopping. */
void connection_cancel_long_read(struct connection *connection);
void connection_close_at_exit(struct connection *connection);

static inline void connection_count(const struct connection *connection, enum stat_kind kind,
                                    uint64_t amount)
{
    stats_count(connection->loop->runner.stats, kind, amount);
}

static inline void connection_note_activity(struct connection *connection)
{
    counter_set(&connection->session.status.active_ms, (uint64_t)loop_now_ms(connection->loop));
}

static inline void line_join(struct line *line, struct connection *connection)
{
    connection->next_in_line = NULL;
    *(line->last != NULL ? &line->last->next_in_line : &line->first) = connection;
    line->last = connection;
}

#endif
