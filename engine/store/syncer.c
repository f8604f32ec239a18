#include "engine/store/parts.h"

enum {
    PERIOD_MS = 1000
};

void syncer_set_periodic(struct syncer *syncer, bool periodic)
{
    syncer->periodic = periodic;
}

void syncer_note_append(struct syncer *syncer)
{
    syncer->unsynced = true;
}

void syncer_add(struct syncer *syncer, struct job *job)
{
    job_list_add(&syncer->waiting, job);
}

void syncer_direct(struct store *store)
{
    struct syncer *syncer = &store->syncer;
    if (syncer->request == SYNC_ANSWERED) {
        syncer->request = SYNC_NOT_ASKED;
        job_list_finish(&syncer->covered,
                        (struct job_result){.failure = syncer->failed ? &syncer->failure : NULL});
    }
    if (syncer->waiting.first != NULL && syncer->request == SYNC_NOT_ASKED) {
        syncer->covered = job_list_take_all(&syncer->waiting);
        syncer->request = SYNC_ASKED;
        worker_wake(&syncer->worker);
    }
}

static void sync_log(struct store *store)
{
    struct syncer *syncer = &store->syncer;
    if (syncer->failed) {
        return;
    }
    const bool has_work = atomic_exchange(&syncer->unsynced, false);
    const int64_t start_ns = clock_stopwatch_ns();
    if (folder_sync(store->folder, &syncer->failure) != MINIKV_OK) {
        syncer->failed = true;
        logger_say(&store->logger, MINIKV_LOG_WARNING, "%s", syncer->failure.message);
    } else if (has_work) {
        histogram_record(&syncer->latency, (uint64_t)(clock_stopwatch_ns() - start_ns), 1);
    }
}

int64_t syncer_step(void *context)
{
    struct store *store = context;
    struct syncer *syncer = &store->syncer;
    const int64_t now_ms = timeline_steady_ms(&store->timeline);
    const bool asked = syncer->request == SYNC_ASKED;
    const bool period_over = now_ms - syncer->last_periodic_ms >= PERIOD_MS;
    if (period_over) {
        syncer->last_periodic_ms = now_ms;
    }
    if (!asked && !(period_over && syncer->periodic)) {
        return syncer->last_periodic_ms + PERIOD_MS - now_ms;
    }
    sync_log(store);
    if (asked) {
        syncer->request = SYNC_ANSWERED;
        worker_wake(&store->writer.worker);
    }
    return WORKER_AGAIN;
}
