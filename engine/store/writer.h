/* The writer: the one thread that changes the index and appends to the log. */
#ifndef MINIKV_STORE_WRITER_H
#define MINIKV_STORE_WRITER_H

#include "engine/base/counter.h"
#include "engine/base/memory.h"
#include "engine/store/store.h"
#include "engine/store/worker.h"

struct writer {
    /* Written by whoever has work for it. */
    _Alignas(CACHE_LINE) _Atomic(struct job *) inbox; /* newest first */
    struct worker worker;

    _Alignas(CACHE_LINE) pthread_mutex_t settings_lock;
    struct store_settings next_settings;
    atomic_bool has_next_settings;

    /* Its own. */
    _Alignas(CACHE_LINE) struct store_settings settings;
    struct job *taken; /* from the inbox, and not yet run; oldest first */
    int64_t last_tick_ms;
    bool upkeep_due;
    uint64_t largest_footprint; /* since memory was last offered back */
    int ticks_until_offer;
    struct counter turns;
    struct counter pins_revoked;
};

void writer_init(struct writer *writer, const struct store_settings *settings);
void writer_destroy(struct writer *writer);

static inline bool writer_has_jobs(const struct writer *writer)
{
    return writer->taken != NULL || writer->inbox != NULL;
}

/* The worker_step; its context is the store. */
int64_t writer_turn(void *context);

/* Removes every key that is due, however many. False if that could not be logged. */
bool writer_expire_all(struct store *store);

#endif
