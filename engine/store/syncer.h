/* The sync helper: it puts the log on disk, once a second and on request, so that the writer never
 * waits for the disk unless every commit must. */
#ifndef MINIKV_STORE_SYNCER_H
#define MINIKV_STORE_SYNCER_H

#include "engine/base/memory.h"
#include "engine/store/job_list.h"
#include "engine/store/worker.h"

enum sync_request {
    SYNC_NOT_ASKED,
    SYNC_ASKED,    /* by the writer */
    SYNC_ANSWERED, /* by the helper */
};

struct syncer {
    _Alignas(CACHE_LINE) struct worker worker;
    _Atomic enum sync_request request;
    atomic_bool periodic;
    atomic_bool unsynced; /* something was appended since the last sync began */
    atomic_bool failed;   /* for good; `failure` is set first, and never again */
    struct error failure;
    struct histogram latency;

    int64_t last_periodic_ms; /* the helper's */
    struct job_list waiting;  /* the writer's: came after the request was made */
    struct job_list covered;  /* the writer's: done when it is answered */
};

/* Writer. */
void syncer_set_periodic(struct syncer *syncer, bool periodic);
void syncer_note_append(struct syncer *syncer);
void syncer_add(struct syncer *syncer, struct job *job);

/* Writer. Finishes the jobs that a sync has covered, and asks for another if any wait. */
void syncer_direct(struct store *store);

/* The worker_step; its context is the store. */
int64_t syncer_step(void *context);

#endif
