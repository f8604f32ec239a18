#include "engine/store/parts.h"

enum {
    RETRY_MS = 5000 /* before a setting may ask again, after a failure */
};

void compaction_init(struct store *store, struct reader *reader, uint64_t records)
{
    struct compaction *compaction = &store->compaction;
    compaction->exporter = (struct exporter){.store = store, .reader = reader};
    compaction->records_in_snapshot = records;
    compaction->succeeded_ms = timeline_steady_ms(&store->timeline);
    compaction->figures.last_duration_ms = -1;
    if (store->folder != NULL) {
        struct folder_stats stats;
        folder_stats(store->folder, &stats);
        compaction->lacks_spare = stats.needs_snapshot;
    }
}

static enum minikv_status check_writes_files(const struct store *store, struct error *error)
{
    if (store->read_only) {
        return error_set(error, MINIKV_READ_ONLY, "the store is read-only");
    }
    if (store->folder == NULL) {
        return error_set(error, MINIKV_UNSUPPORTED,
                         "this store keeps no files: it has neither a log nor snapshots");
    }
    return MINIKV_OK;
}

enum minikv_status store_request_compaction(struct store *store, struct error *error)
{
    const enum minikv_status status = check_writes_files(store, error);
    if (status != MINIKV_OK) {
        return status;
    }
    if (atomic_exchange(&store->compaction.wanted, true)) {
        return error_set(error, MINIKV_BUSY, "a compaction is already under way");
    }
    worker_wake(&store->writer.worker);
    return MINIKV_OK;
}

void compaction_add(struct store *store, struct job *job)
{
    struct error error;
    if (check_writes_files(store, &error) != MINIKV_OK) {
        job->done(job, &(struct job_result){.failure = &error});
        return;
    }
    const enum snapshot_purpose purpose =
        job->goal == JOB_BACKUP ? SNAPSHOT_BACKUP : SNAPSHOT_COMPACTION;
    job_list_add(&store->compaction.waiting[purpose], job);
}

static uint64_t changes_since_snapshot(const struct store *store)
{
    return counter_get(&store->txn.figures.changes) -
           counter_get(&store->compaction.figures.changes_covered);
}

bool compaction_has_changes(const struct store *store)
{
    return changes_since_snapshot(store) > 0;
}

static bool is_called_for(struct store *store, int64_t steady_ms)
{
    const struct store_settings *settings = &store->writer.settings;
    const uint64_t age_s = (uint64_t)(steady_ms - store->compaction.succeeded_ms) / 1000;
    const uint64_t changes = changes_since_snapshot(store);
    for (size_t i = 0; i < settings->save_rule_count; i++) {
        const struct save_rule *rule = &settings->save_rules[i];
        if (changes > 0 && changes >= rule->changes && age_s >= rule->seconds) {
            return true;
        }
    }
    if (changes > 0 && settings->snapshot_interval_s > 0 &&
        age_s >= settings->snapshot_interval_s) {
        return true;
    }
    struct folder_stats stats;
    folder_stats(store->folder, &stats);
    return store->compaction.lacks_spare ||
           (stats.wal_bytes_since_snapshot > settings->wal_max_size &&
            stats.wal_bytes_since_snapshot > 2 * stats.snapshot_bytes);
}

void compaction_tick(struct store *store, int64_t steady_ms)
{
    struct compaction *compaction = &store->compaction;
    if (store->folder != NULL && !store->read_only && !compaction->wanted &&
        steady_ms >= compaction->retry_ms && is_called_for(store, steady_ms)) {
        compaction->wanted = true;
    }
}

/* What a restart would read. */
static uint64_t bytes_to_recover(struct folder *folder)
{
    struct folder_stats stats;
    folder_stats(folder, &stats);
    return stats.snapshot_bytes + stats.wal_bytes_since_snapshot;
}

static void hand_to_helper(struct compaction *compaction, enum compaction_phase phase)
{
    compaction->phase = phase;
    worker_wake(&compaction->worker);
}

/* Compactions and backups alternate when both wait, so that neither starves. */
static void start_next(struct store *store)
{
    struct compaction *compaction = &store->compaction;
    const bool compact =
        compaction->wanted || compaction->waiting[SNAPSHOT_COMPACTION].first != NULL;
    const bool back_up = compaction->waiting[SNAPSHOT_BACKUP].first != NULL;
    if (!compact && !back_up) {
        return;
    }
    compaction->failure.status = MINIKV_OK;
    if (back_up && (!compact || compaction->purpose == SNAPSHOT_COMPACTION)) {
        compaction->purpose = SNAPSHOT_BACKUP;
        compaction->phase = COMPACTION_PREPARED;
        return;
    }
    compaction->purpose = SNAPSHOT_COMPACTION;
    compaction->wanted = true;
    compaction->started_ms = timeline_steady_ms(&store->timeline);
    compaction->bytes_before = bytes_to_recover(store->folder);
    if (store->hooks.compaction_started != NULL) {
        store->hooks.compaction_started(store->hooks.context);
    }
    hand_to_helper(compaction, COMPACTION_PREPARING);
}

/* The snapshot holds exactly what the log held when it switched segments. */
static void pin_view(struct store *store)
{
    struct compaction *compaction = &store->compaction;
    struct error *failure = &compaction->failure;
    const struct pin wanted = {.sequence = store->index->sequence,
                               .now_ms = timeline_now_ms(&store->timeline)};
    compaction->covered = job_list_take_all(&compaction->waiting[compaction->purpose]);
    compaction->changes_at_pin = counter_get(&store->txn.figures.changes);
    if (failure->status == MINIKV_OK) {
        compaction->pin = readers_pin(&store->index->readers, &wanted, PIN_LIMIT);
        if (compaction->pin == NULL) {
            error_no_memory(failure);
        } else if (compaction->purpose == SNAPSHOT_COMPACTION) {
            failure->status = folder_switch_segment(store->folder, wanted.now_ms, failure);
            syncer_note_append(&store->syncer);
        }
    }
    if (failure->status == MINIKV_OK) {
        hand_to_helper(compaction, COMPACTION_EXPORTING);
    } else {
        compaction->phase = COMPACTION_ENDED;
    }
}

static void record_success(struct store *store, int64_t steady_ms)
{
    struct compaction *compaction = &store->compaction;
    struct compaction_figures *figures = &compaction->figures;
    const uint64_t logged = compaction->changes_at_pin - counter_get(&figures->changes_covered);
    const uint64_t before = compaction->records_in_snapshot + (store->logged ? logged : 0);
    const uint64_t after = compaction->exporter.records;
    counter_add(&figures->dropped, before > after ? before - after : 0);
    counter_add(&figures->count, 1);
    counter_set(&figures->changes_covered, compaction->changes_at_pin);
    figures->last_success_ms = timeline_now_ms(&store->timeline);
    figures->last_duration_ms = steady_ms - compaction->started_ms;
    compaction->records_in_snapshot = after;
    compaction->succeeded_ms = steady_ms;
    compaction->lacks_spare = false;
}

static void end_compaction(struct store *store, const struct error *failure)
{
    struct compaction *compaction = &store->compaction;
    const int64_t steady_ms = timeline_steady_ms(&store->timeline);
    if (failure == NULL) {
        record_success(store, steady_ms);
    } else if (failure->status != MINIKV_CLOSED) {
        compaction->retry_ms = steady_ms + RETRY_MS;
        logger_say(&store->logger, MINIKV_LOG_WARNING, "Compaction failed: %s", failure->message);
    }
    compaction->figures.last_failed = failure != NULL;
    compaction->wanted = false;
    if (store->hooks.compaction_ended != NULL) {
        store->hooks.compaction_ended(store->hooks.context, compaction->bytes_before,
                                      bytes_to_recover(store->folder), failure);
    }
}

static void end(struct store *store)
{
    struct compaction *compaction = &store->compaction;
    const struct error *failure =
        compaction->failure.status == MINIKV_OK ? NULL : &compaction->failure;
    if (compaction->pin != NULL) {
        readers_unpin(compaction->pin);
        compaction->pin = NULL;
    }
    if (compaction->purpose == SNAPSHOT_COMPACTION) {
        end_compaction(store, failure);
    }
    compaction->phase = COMPACTION_IDLE;
    job_list_finish(&compaction->covered,
                    (struct job_result){failure, failure == NULL ? compaction->name : NULL});
}

void compaction_direct(struct store *store)
{
    struct compaction *compaction = &store->compaction;
    if (compaction->phase == COMPACTION_ENDED) {
        end(store);
    }
    if (compaction->phase == COMPACTION_IDLE) {
        start_next(store);
    }
    if (compaction->phase == COMPACTION_PREPARED) {
        pin_view(store);
    }
    if (compaction->phase == COMPACTION_ENDED) {
        worker_wake(&store->writer.worker);
    }
}

static void close_export(struct compaction *compaction)
{
    struct exporter *exporter = &compaction->exporter;
    if (exporter->file != NULL && compaction->failure.status == MINIKV_OK) {
        compaction->failure.status =
            folder_snapshot_commit(exporter->file, compaction->name, &compaction->failure);
    } else if (exporter->file != NULL) {
        folder_snapshot_abandon(exporter->file);
    }
    exporter->file = NULL;
    buffer_free(&exporter->position);
}

/* True while there is more to do. */
static bool export_slice(struct store *store)
{
    struct compaction *compaction = &store->compaction;
    struct exporter *exporter = &compaction->exporter;
    enum minikv_status status = MINIKV_OK;
    if (exporter->file == NULL) {
        *exporter =
            (struct exporter){.store = store, .reader = exporter->reader, .pin = compaction->pin};
        status = folder_snapshot_begin(store->folder, compaction->purpose, compaction->pin->now_ms,
                                       &exporter->file, &compaction->failure);
    }
    if (status == MINIKV_OK) {
        status = export_continue(exporter, &compaction->failure);
    }
    compaction->failure.status = status;
    if (status == MINIKV_OK && !export_is_complete(exporter)) {
        return true;
    }
    close_export(compaction);
    return false;
}

int64_t compaction_step(void *context)
{
    struct store *store = context;
    struct compaction *compaction = &store->compaction;
    const enum compaction_phase phase = compaction->phase;
    if (phase == COMPACTION_PREPARING) {
        compaction->failure.status = folder_prepare_segment(
            store->folder, timeline_now_ms(&store->timeline), &compaction->failure);
        compaction->phase = COMPACTION_PREPARED;
    } else if (phase != COMPACTION_EXPORTING) {
        return WORKER_UNTIL_WOKEN;
    } else if (export_slice(store)) {
        return WORKER_AGAIN;
    } else {
        compaction->phase = COMPACTION_ENDED;
    }
    worker_wake(&store->writer.worker);
    return WORKER_AGAIN;
}

enum minikv_status compaction_run_now(struct store *store, struct error *error)
{
    struct compaction *compaction = &store->compaction;
    assert(compaction->phase == COMPACTION_IDLE);
    compaction->wanted = true;
    compaction_direct(store);
    while (compaction->phase != COMPACTION_ENDED) {
        if (compaction_step(store) == WORKER_UNTIL_WOKEN) {
            pin_view(store);
        }
    }
    end(store);
    *error = compaction->failure;
    return error->status;
}

void compaction_abandon(struct store *store)
{
    struct compaction *compaction = &store->compaction;
    struct error closed;
    error_set(&closed, MINIKV_CLOSED, "the store was closed first");
    if (compaction->phase != COMPACTION_IDLE) {
        if (compaction->phase != COMPACTION_ENDED) {
            compaction->failure = closed;
            close_export(compaction);
        }
        end(store);
    }
    compaction->wanted = false;
    for (size_t purpose = 0; purpose <= SNAPSHOT_BACKUP; purpose++) {
        job_list_finish(&compaction->waiting[purpose], (struct job_result){.failure = &closed});
    }
}
