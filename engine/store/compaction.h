/* Compactions and backups: when they happen, and the snapshot helper that carries them out.
 *
 * The writer and the helper take turns, and whoever's turn it is owns all that is shared:
 *
 *   IDLE ----> PREPARING ----> PREPARED ----> EXPORTING ----> ENDED ----> IDLE
 *   writer     helper          writer         helper          writer
 *              next segment    switch, pin    the snapshot    tell the jobs
 *
 * A backup skips the segment. A failure goes straight to ENDED, and costs no data. */
#ifndef MINIKV_STORE_COMPACTION_H
#define MINIKV_STORE_COMPACTION_H

#include "engine/base/memory.h"
#include "engine/store/export.h"
#include "engine/store/job_list.h"
#include "engine/store/worker.h"

enum compaction_phase {
    COMPACTION_IDLE,
    COMPACTION_PREPARING,
    COMPACTION_PREPARED,
    COMPACTION_EXPORTING,
    COMPACTION_ENDED,
};

/* Any thread may read these. */
struct compaction_figures {
    struct counter count;
    struct counter dropped;
    struct counter changes_covered; /* the group's count of changes, as of the last snapshot */
    _Atomic int64_t last_success_ms;
    _Atomic int64_t last_duration_ms;
    atomic_bool last_failed;
};

struct compaction {
    _Alignas(CACHE_LINE) struct worker worker;
    _Atomic enum compaction_phase phase;
    atomic_bool wanted; /* asked for or under way */
    struct compaction_figures figures;

    /* Shared by turns. */
    enum snapshot_purpose purpose;
    struct pin *pin;
    struct exporter exporter;
    char name[FOLDER_NAME_SIZE];
    struct error failure; /* its status is MINIKV_OK if there is none */

    /* The writer's. */
    struct job_list waiting[SNAPSHOT_BACKUP + 1]; /* by purpose; for a view not yet pinned */
    struct job_list covered;
    uint64_t records_in_snapshot;
    uint64_t changes_at_pin;
    uint64_t bytes_before;
    int64_t started_ms; /* these three by the steady clock */
    int64_t succeeded_ms;
    int64_t retry_ms;
    bool lacks_spare;
};

/* `records` is how many recovery read. */
void compaction_init(struct store *store, struct reader *reader, uint64_t records);

/* Writer. Takes a job that needs a snapshot or a backup, or tells it why there can be none. */
void compaction_add(struct store *store, struct job *job);

/* Writer. Asks for a compaction if a setting calls for one. */
void compaction_tick(struct store *store, int64_t steady_ms);

/* Writer, between groups. Takes its turn, if it is its turn. */
void compaction_direct(struct store *store);

/* The worker_step; its context is the store. */
int64_t compaction_step(void *context);

/* While neither thread runs: does a whole compaction; or gives up what is under way, and tells
 * every job that waits. */
enum minikv_status compaction_run_now(struct store *store, struct error *error);
void compaction_abandon(struct store *store);

bool compaction_has_changes(const struct store *store);

#endif
