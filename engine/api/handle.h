/* Handles, and how a call gets to the store without racing with its closing.
 *
 *   handle --+
 *   handle --+--> core --> store      Closing frees the store. The core, which says that it is
 *   iterator-+    lanes[]             closed, stays until the last handle has gone.
 *
 * A call takes a lane and then looks whether the core is closed; closing says so and then waits for
 * every lane to be free. One of them sees the other. A thread finds the same lane each time, so
 * readers write no cache line in common. */
#ifndef MINIKV_API_HANDLE_H
#define MINIKV_API_HANDLE_H

#include <pthread.h>

#include "engine/api/cancel.h"
#include "engine/api/failure.h"
#include "engine/base/memory.h"
#include "engine/store/store.h"
#include "engine/store/view.h"

enum {
    LANE_LIMIT = VIEW_READER_LIMIT /* so that each can have a reader */
};

struct lane {
    _Alignas(CACHE_LINE) atomic_bool taken;
    struct reader *reader; /* from its first read on */
    struct counter reads;
    struct counter scans;
    struct histogram read_latency;
};

struct core {
    /* Fixed, but for the one change to `closed`. */
    struct store *store;
    atomic_bool closed;
    struct minikv_options options; /* for the hooks; its other pointers last only while opening */
    struct store_settings settings;
    bool may_spin; /* whether a write can be over sooner than a sleep */

    _Alignas(CACHE_LINE) atomic_size_t references;
    atomic_size_t writes_under_way;
    pthread_mutex_t closing;
    _Alignas(CACHE_LINE) struct histogram write_latency; /* the writer's */

    struct lane lanes[LANE_LIMIT];
};

struct minikv {
    struct core *core;
    uint8_t database;
    struct minikv_cancel *cancel;
    uint64_t timeout_ms;
};

/* minikv_open, on the clock given, or on the system's for NULL. */
enum minikv_status handle_open(const char *path, const struct minikv_options *options,
                               const struct clock *clock, struct minikv **db);

/* A copy that keeps the core and the token alive, for a batch or an iterator to embed. */
struct minikv handle_retain(const struct minikv *db);
void handle_release(struct minikv *db);

static inline struct patience handle_patience(const struct minikv *db)
{
    return patience_begin(db->cancel, db->timeout_ms);
}

/* Whether a call may go on. These two set the thread's error when they fail. */
enum minikv_status handle_check(const struct minikv *db, const struct patience *patience);

/* Waits if every lane is taken. Hold one briefly: never while waiting or running the user's code.
 */
enum minikv_status lane_enter(const struct minikv *db, const struct patience *patience,
                              struct lane **lane);

static inline void lane_leave(struct lane *lane)
{
    /* Pairs with the exchange in lane_enter, and with the load by which closing waits. */
    atomic_store_explicit(&lane->taken, false, memory_order_release);
}

/* For minikv_close, once it has set `closed`. */
void lane_wait_for_all(const struct core *core);

#endif
