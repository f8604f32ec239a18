/* Opening, closing, and the figures. */
#include <errno.h>
#include <sys/random.h>

#include "engine/store/loader.h"
#include "engine/store/parts.h"

enum {
    MEGABYTE = 1024 * 1024
};

struct store_options store_default_options(void)
{
    return (struct store_options){
        .folder.logged = true,
        .settings =
            {
                .sync_mode = SYNC_EVERY_SECOND,
                .max_key_size = 1024,
                .max_value_size = UINT64_C(10) * MEGABYTE,
                .max_batch_size = UINT64_C(100) * MEGABYTE,
                .wal_max_size = UINT64_C(64) * MEGABYTE,
            },
    };
}

static void stop_threads(struct store *store)
{
    worker_stop(&store->writer.worker);
    worker_stop(&store->syncer.worker);
    worker_stop(&store->compaction.worker);
}

static enum minikv_status start_threads(struct store *store, struct error *error)
{
    enum minikv_status status =
        worker_start(&store->writer.worker, "minikv-writer", writer_turn, store, error);
    if (status == MINIKV_OK && store->logged) {
        status = worker_start(&store->syncer.worker, "minikv-sync", syncer_step, store, error);
    }
    if (status == MINIKV_OK && store->folder != NULL && !store->read_only) {
        status = worker_start(&store->compaction.worker, "minikv-snapshot", compaction_step, store,
                              error);
    }
    return status;
}

/* Closes the folder, if there is one, and frees the rest. */
static enum minikv_status dismantle(struct store *store, struct error *error)
{
    enum minikv_status status = MINIKV_OK;
    if (store->folder != NULL) {
        status = folder_close(store->folder, timeline_now_ms(&store->timeline), error);
    }
    group_destroy(&store->txn);
    writer_destroy(&store->writer);
    index_destroy(store->index);
    memory_destroy_table(store, sizeof *store);
    return status;
}

static enum minikv_status recover(struct store *store, const struct store_options *options,
                                  uint64_t *records, struct error *error)
{
    const enum minikv_status status = loader_open_folder(
        options, timeline_now_ms(&store->timeline), store->index, &store->folder, records, error);
    if (status == MINIKV_OK) {
        /* What had expired by the last thing written stays expired, whatever the clock says. */
        struct folder_stats stats;
        folder_stats(store->folder, &stats);
        if (stats.recovered_time_ms > store->timeline.latest_ms) {
            store->timeline.latest_ms = stats.recovered_time_ms;
        }
    }
    return status;
}

static enum minikv_status assemble(struct store *store, const struct store_options *options,
                                   struct error *error)
{
    uint64_t seed = options->seed;
    if (seed == 0 && getrandom(&seed, sizeof seed, 0) != sizeof seed) {
        return error_system(error, errno, "cannot get a random seed");
    }
    store->index = index_create(seed);
    if (store->index == NULL) {
        return error_no_memory(error);
    }
    uint64_t records = 0;
    enum minikv_status status =
        options->folder.path == NULL ? MINIKV_OK : recover(store, options, &records, error);
    if (status != MINIKV_OK) {
        return status;
    }
    group_init(&store->txn, store, view_take_reader(store));
    compaction_init(store, view_take_reader(store), records);
    if (options->compact_on_open && store->folder != NULL && !store->read_only) {
        struct error logged_already; /* a store that cannot compact can still serve */
        compaction_run_now(store, &logged_already);
    }
    return options->stepped ? MINIKV_OK : start_threads(store, error);
}

enum minikv_status store_open(const struct store_options *options, struct store **store,
                              struct error *error)
{
    struct store *opened = memory_create_table(sizeof *opened);
    if (opened == NULL) {
        return error_no_memory(error);
    }
    opened->read_only = options->folder.read_only;
    opened->logged = options->folder.path != NULL && options->folder.logged && !opened->read_only;
    opened->logger = options->folder.logger;
    opened->hooks = options->hooks;
    opened->timeline.clock = options->clock != NULL ? options->clock : clock_system();
    opened->syncer.last_periodic_ms = timeline_steady_ms(&opened->timeline);
    writer_init(&opened->writer, &options->settings);

    const enum minikv_status status = assemble(opened, options, error);
    if (status != MINIKV_OK) {
        struct error ignored;
        stop_threads(opened);
        dismantle(opened, &ignored);
        return status;
    }
    *store = opened;
    return MINIKV_OK;
}

/* With the threads stopped, does their parts until no job is left. */
static void finish_jobs(struct store *store)
{
    do {
        writer_turn(store);
        while (store->syncer.request != SYNC_NOT_ASKED) {
            syncer_step(store);
            syncer_direct(store);
        }
        compaction_abandon(store);
    } while (writer_has_jobs(&store->writer));
}

enum minikv_status store_close(struct store *store, bool save, struct error *error)
{
    stop_threads(store);
    finish_jobs(store);

    enum minikv_status status = MINIKV_OK;
    if (save && store->folder != NULL && !store->logged && !store->read_only &&
        compaction_has_changes(store)) {
        status = compaction_run_now(store, error);
    }
    struct error later;
    const enum minikv_status closed = dismantle(store, status == MINIKV_OK ? error : &later);
    return status != MINIKV_OK ? status : closed;
}

bool store_step(struct store *store, enum store_thread thread)
{
    if (thread == STORE_SYNC_HELPER) {
        return store->logged && syncer_step(store) == WORKER_AGAIN;
    }
    if (thread == STORE_SNAPSHOT_HELPER) {
        return compaction_step(store) == WORKER_AGAIN;
    }
    const bool had_jobs = writer_has_jobs(&store->writer);
    const enum sync_request request = store->syncer.request;
    const enum compaction_phase phase = store->compaction.phase;
    const uint64_t sequence = store->index->sequence;
    return writer_turn(store) == WORKER_AGAIN || had_jobs || request != store->syncer.request ||
           phase != store->compaction.phase || sequence != store->index->sequence;
}

static void add_index_stats(struct store *store, struct store_stats *stats)
{
    struct index *index = store->index;
    const uint64_t now_ms = (uint64_t)timeline_now_ms(&store->timeline);
    for (size_t database = 0; database < DATABASES; database++) {
        const struct database_figures *figures = &index->figures[database];
        const uint64_t mean_deadline_ms = counter_get(&figures->mean_deadline_ms);
        stats->databases[database] = (struct database_stats){
            .keys = counter_get(&figures->keys),
            .keys_with_deadline = counter_get(&figures->keys_with_deadline),
            .average_ttl_ms = mean_deadline_ms > now_ms ? mean_deadline_ms - now_ms : 0,
        };
        stats->memory_bytes += counter_get(&figures->memory_bytes);
        stats->dataset_bytes += counter_get(&figures->dataset_bytes);
    }
    stats->version_bytes = counter_get(&index->published_version_bytes);
    stats->pins = readers_count_pins(&index->readers);
    for (size_t i = 0, end = index->readers.end; i < end; i++) {
        const struct reader *reader = &index->readers.table[i];
        stats->hits += counter_get(&reader->hits);
        stats->misses += counter_get(&reader->misses);
        stats->expired_on_read += counter_get(&reader->expired_on_read);
    }
}

void store_stats(struct store *store, struct store_stats *stats)
{
    const struct group_figures *group = &store->txn.figures;
    const struct compaction_figures *compaction = &store->compaction.figures;
    /* Read before the count that it is taken from, which only grows. */
    const uint64_t changes_covered = counter_get(&compaction->changes_covered);
    *stats = (struct store_stats){
        .pins_revoked = counter_get(&store->writer.pins_revoked),
        .writes = counter_get(&group->writes),
        .deletes = counter_get(&group->deletes),
        .expired = counter_get(&group->expired),
        .evicted = counter_get(&group->evicted),
        .commits = counter_get(&group->commits),
        .writer_turns = counter_get(&store->writer.turns),
        .changes_since_snapshot = counter_get(&group->changes) - changes_covered,
        .compacting = store->compaction.wanted,
        .compactions = counter_get(&compaction->count),
        .compaction_dropped = counter_get(&compaction->dropped),
        .last_compaction_ms = compaction->last_success_ms,
        .last_compaction_duration_ms = compaction->last_duration_ms,
        .last_compaction_failed = compaction->last_failed,
        .last_write_failed = group->last_failed,
    };
    add_index_stats(store, stats);
    histogram_add_to(&group->sync_latency, &stats->sync_latency);
    histogram_add_to(&store->syncer.latency, &stats->sync_latency);
    if (store->folder != NULL) {
        folder_stats(store->folder, &stats->folder);
        stats->sync_failed = stats->folder.sync_failed;
    }
}
