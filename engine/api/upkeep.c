/* Syncing, compacting, and the figures. */
#include "engine/api/writing.h"

enum minikv_status minikv_sync(struct minikv *db)
{
    return writing_reach(db, JOB_SYNC);
}

enum minikv_status minikv_compact(struct minikv *db)
{
    return writing_reach(db, JOB_COMPACT);
}

static struct minikv_latency percentiles(const struct histogram_summary *summary)
{
    return (struct minikv_latency){histogram_percentile_ns(summary, 50),
                                   histogram_percentile_ns(summary, 95),
                                   histogram_percentile_ns(summary, 99)};
}

static void add_call_figures(const struct core *core, struct minikv_stats *stats)
{
    struct histogram_summary reads = {0};
    for (size_t i = 0; i < LANE_LIMIT; i++) {
        const struct lane *lane = &core->lanes[i];
        stats->reads += counter_get(&lane->reads);
        stats->scans += counter_get(&lane->scans);
        if (counter_get(&lane->reads) > 0) {
            histogram_add_to(&lane->read_latency, &reads);
        }
    }
    struct histogram_summary writes = {0};
    histogram_add_to(&core->write_latency, &writes);
    stats->read_latency = percentiles(&reads);
    stats->write_latency = percentiles(&writes);
}

enum minikv_status minikv_get_stats(struct minikv *db, struct minikv_stats *stats, size_t size)
{
    const struct patience patience = handle_patience(db);
    struct lane *lane = NULL;
    const enum minikv_status status = lane_enter(db, &patience, &lane);
    if (status != MINIKV_OK) {
        return status;
    }
    struct store_stats store;
    store_stats(db->core->store, &store);
    lane_leave(lane);

    struct minikv_stats known = {
        .memory_bytes = store.memory_bytes + store.version_bytes,
        .wal_bytes = store.folder.wal_bytes,
        .snapshot_bytes = store.folder.snapshot_bytes,
        .snapshot_count = store.folder.snapshot_count,
        .writes = store.writes,
        .deletes = store.deletes,
        .expired = store.expired,
        .expired_on_read = store.expired_on_read,
        .checksum_failures = store.folder.checksum_failures,
        .compactions = store.compactions,
        .compaction_dropped = store.compaction_dropped,
        .last_compaction_ms = store.last_compaction_ms,
    };
    for (size_t database = 0; database < DATABASES_VISIBLE; database++) {
        known.keys += store.databases[database].keys;
    }
    add_call_figures(db->core, &known);
    memset(stats, 0, size);
    memcpy(stats, &known, size < sizeof known ? size : sizeof known);
    return MINIKV_OK;
}
