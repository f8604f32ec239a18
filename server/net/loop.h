/* A reader loop: a thread that serves the connections dealt to it.
 *
 * Each turn it reads from the sockets that are ready and answers what it can. Before it sleeps it
 * gives the connections that have more to do one more go each, and sends all that have reached a
 * write to the writer, as one job; a busy turn sends several as it goes. */
#ifndef MINIKV_NET_LOOP_H
#define MINIKV_NET_LOOP_H

#include <pthread.h>

#include "server/commands/runner.h"
#include "server/net/mailbox.h"
#include "server/net/spares.h"

struct connection;

/* Connections, first come first served. Each is in at most one line. All zeros is empty. */
struct line {
    struct connection *first;
    struct connection *last;
};

/* Other threads use `mailbox`, and the writer `writer`. The rest is the loop's own. */
struct loop {
    struct runner runner;
    struct spares spares;
    struct connection *connections;
    struct line ready;     /* have more to do */
    struct line departing; /* for the writer */
    size_t departing_requests;
    bool has_stopped; /* from then on, it belongs to the thread that stopped it */

    uv_loop_t uv;
    uv_prepare_t before_sleep;
    uv_idle_t stay_awake;
    uv_timer_t sweep;
    pthread_t thread;
    struct task stop;

    struct runner *writer;
    struct mailbox mailbox;
};

/* `writer` is the one runner that all loops' jobs use. */
enum minikv_status loop_start(struct services *services, struct thread_stats *stats,
                              struct runner *writer, struct loop **started, struct error *error);

/* Returns once the thread has ended. The writes that it had accepted are with the writer by then,
 * and it holds nothing in the store. Its connections stay open. */
void loop_stop(struct loop *loop);

/* Once the store is closed. Sends the last replies as far as sockets take them, and closes all. */
void loop_destroy(struct loop *loop);

/* Steady time, as of the start of this turn. */
static inline int64_t loop_now_ms(const struct loop *loop)
{
    return (int64_t)uv_now(&loop->uv);
}

/* Closes every handle of a libuv loop that has stopped running, and then the loop. */
void loop_close_uv(uv_loop_t *uv);

#endif
