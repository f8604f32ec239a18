/* One turn of the writer:
 *
 *   take the jobs that wait -> run them -> one log write -> publish -> tell them
 *   then a slice each of expiry, eviction and freeing, and a look at the helpers
 *
 * If the log write fails, the group is undone and its jobs are told why; the next is tried afresh.
 */
#include "engine/index/reclaim.h"
#include "engine/store/parts.h"
#include "engine/store/upkeep.h"

enum {
    TICK_MS = 100,
    GROUP_BYTES_ENOUGH = 1024 * 1024,
    GROUP_MS_ENOUGH = 10,
    UNSYNCED_GROUP_CHANGES_ENOUGH = 128,
    PINNED_BYTES_ALLOWED = 64 * 1024 * 1024,
    SHRINKAGE_WORTH_OFFERING = 4 * 1024 * 1024,
    TICKS_BEFORE_OFFER = 5,
};

void writer_init(struct writer *writer, const struct store_settings *settings)
{
    pthread_mutex_init(&writer->settings_lock, NULL);
    writer->settings = *settings;
    writer->next_settings = *settings;
    writer->has_next_settings = true;
    writer->upkeep_due = true;
}

void writer_destroy(struct writer *writer)
{
    pthread_mutex_destroy(&writer->settings_lock);
}

void store_configure(struct store *store, const struct store_settings *settings)
{
    struct writer *writer = &store->writer;
    pthread_mutex_lock(&writer->settings_lock);
    writer->next_settings = *settings;
    writer->has_next_settings = true;
    pthread_mutex_unlock(&writer->settings_lock);
    worker_wake(&writer->worker);
}

void store_submit(struct store *store, struct job *job)
{
    struct writer *writer = &store->writer;
    job->next = writer->inbox;
    while (!atomic_compare_exchange_weak(&writer->inbox, &job->next, job)) {
    }
    worker_wake(&writer->worker);
}

/* Oldest first. */
static struct job *take_jobs(struct writer *writer)
{
    struct job *newest = writer->inbox == NULL ? NULL : atomic_exchange(&writer->inbox, NULL);
    struct job *oldest = NULL;
    while (newest != NULL) {
        struct job *job = newest;
        newest = job->next;
        job->next = oldest;
        oldest = job;
    }
    return oldest;
}

static void adopt_settings(struct store *store)
{
    struct writer *writer = &store->writer;
    pthread_mutex_lock(&writer->settings_lock);
    writer->settings = writer->next_settings;
    writer->has_next_settings = false;
    pthread_mutex_unlock(&writer->settings_lock);

    store->index->usage_rule.policy = writer->settings.eviction_policy;
    usage_advance(&store->index->usage_rule, timeline_steady_ms(&store->timeline));
    syncer_set_periodic(&store->syncer, writer->settings.sync_mode != SYNC_ON_REQUEST);
    upkeep_aim(&store->txn, 0);
    store->txn.aim.footprint = index_footprint(store->index);
    writer->upkeep_due = true;
}

/* Hands a job whose writes have committed to whatever it waits for next. */
static void pass_on(struct store *store, struct job *job)
{
    if (job->goal == JOB_COMMIT || (job->goal == JOB_SYNC && store->read_only)) {
        job->done(job, &(struct job_result){0});
    } else if (job->goal == JOB_SYNC && store->logged) {
        syncer_add(&store->syncer, job);
    } else {
        compaction_add(store, job);
    }
}

/* A sync is worth sharing among all who wait. A mere write is soon paid for, and from then on it is
 * better to let the first clients have their replies while the next are served. */
static bool has_room(const struct txn *txn, struct savepoint start, int64_t start_ms)
{
    return txn->log.size < GROUP_BYTES_ENOUGH && txn->view.now_ms - start_ms < GROUP_MS_ENOUGH &&
           (txn->settings->sync_mode == SYNC_ALWAYS ||
            txn->index->sequence - start.sequence < UNSYNCED_GROUP_CHANGES_ENOUGH);
}

/* Runs jobs from the front of `next` and commits them together. Returns those that are left. */
static struct job *run_group(struct store *store, struct job *next)
{
    struct txn *txn = &store->txn;
    struct job_list group = {0};
    group_refresh(txn);
    const struct savepoint start = txn_save(txn);
    const int64_t start_ms = txn->view.now_ms;
    do {
        struct job *job = next;
        next = job->next;
        job_list_add(&group, job);
        if (job->run != NULL) {
            job->run(job, txn);
        }
        group_refresh(txn);
    } while (next != NULL && has_room(txn, start, start_ms));

    if (group_commit(txn) != MINIKV_OK) {
        job_list_finish(&group, (struct job_result){.failure = &txn->error});
    }
    for (struct job *job; (job = job_list_take(&group)) != NULL;) {
        pass_on(store, job);
    }
    return next;
}

static enum upkeep_result commit_upkeep(struct txn *txn, enum upkeep_result result)
{
    return group_commit(txn) == MINIKV_OK ? result : UPKEEP_FAILED;
}

bool writer_expire_all(struct store *store)
{
    enum upkeep_result result = UPKEEP_MORE;
    while (result == UPKEEP_MORE) {
        result = commit_upkeep(&store->txn, upkeep_expire(&store->txn));
        reclaim_slice(store->index);
        group_refresh(&store->txn);
    }
    return result == UPKEEP_DONE;
}

static void follow_clock_back(struct store *store)
{
    group_refresh(&store->txn);
    const int64_t told_ms = store->txn.view.now_ms;
    if (timeline_is_ahead(&store->timeline, told_ms) && writer_expire_all(store)) {
        timeline_step_back(&store->timeline, told_ms);
    }
}

/* True if more is due at once. After a failure the next try is at the next tick. */
static bool upkeep_slice(struct txn *txn)
{
    group_refresh(txn);
    enum upkeep_result result = upkeep_expire(txn);
    if (result == UPKEEP_DONE) {
        result = upkeep_evict(txn);
    }
    return commit_upkeep(txn, result) == UPKEEP_MORE;
}

/* Scans may keep a quarter as much as the data itself, or an eighth of max_memory. */
static void bound_pins(struct store *store)
{
    const struct index *index = store->index;
    const uint64_t max_memory = store->writer.settings.max_memory;
    uint64_t allowed = index_footprint(index) / 4;
    if (max_memory != 0) {
        allowed = max_memory / 8;
    } else if (allowed < PINNED_BYTES_ALLOWED) {
        allowed = PINNED_BYTES_ALLOWED;
    }
    if (index->version_bytes > allowed) {
        counter_add(&store->writer.pins_revoked, readers_revoke_older_half(&store->index->readers));
    }
}

/* Whether the index has shrunk by much, and long enough ago for that to have been freed. */
static bool has_memory_to_offer(struct store *store)
{
    struct writer *writer = &store->writer;
    const uint64_t footprint = index_footprint(store->index) + store->index->version_bytes;
    if (footprint > writer->largest_footprint) {
        writer->largest_footprint = footprint;
    }
    if (writer->largest_footprint - footprint < SHRINKAGE_WORTH_OFFERING + footprint / 16 ||
        store->index->doomed != NULL || store->index->doomed_members != NULL) {
        writer->ticks_until_offer = TICKS_BEFORE_OFFER;
    } else if (--writer->ticks_until_offer <= 0) {
        writer->largest_footprint = footprint;
        return true;
    }
    return false;
}

static void measure_memory(struct store *store, bool freed)
{
    const struct store_hooks *hooks = &store->hooks;
    const uint64_t limit = store->writer.settings.max_memory;
    uint64_t resident = 0;
    if (hooks->measure_memory != NULL && (freed || limit != 0)) {
        resident = hooks->measure_memory(hooks->context, freed);
        if (limit != 0 && resident > limit + limit / 32) {
            resident = hooks->measure_memory(hooks->context, true);
        }
    }
    upkeep_aim(&store->txn, resident);
}

static void tick(struct store *store, int64_t steady_ms)
{
    store->writer.last_tick_ms = steady_ms;
    store->writer.upkeep_due = true;
    usage_advance(&store->index->usage_rule, steady_ms);
    bound_pins(store);
    reclaim_tick(store->index);
    compaction_tick(store, steady_ms);
    measure_memory(store, has_memory_to_offer(store));
}

int64_t writer_turn(void *context)
{
    struct store *store = context;
    struct writer *writer = &store->writer;
    counter_add(&writer->turns, 1);

    if (writer->taken == NULL) {
        writer->taken = take_jobs(writer);
    }
    if (writer->has_next_settings) { /* looked at second, so that it covers these jobs */
        adopt_settings(store);
    }
    follow_clock_back(store);
    if (writer->taken != NULL) {
        writer->taken = run_group(store, writer->taken);
    }

    const int64_t steady_ms = timeline_steady_ms(&store->timeline);
    if (steady_ms - writer->last_tick_ms >= TICK_MS) {
        tick(store, steady_ms);
    } else if (upkeep_aim_is_stale(&store->txn)) {
        measure_memory(store, false);
    }
    if (writer->upkeep_due) {
        writer->upkeep_due = upkeep_slice(&store->txn);
    }
    syncer_direct(store);
    compaction_direct(store);
    const enum reclaim_outlook outlook = reclaim_slice(store->index);

    if (writer_has_jobs(writer) || writer->upkeep_due || outlook == RECLAIM_MORE_NOW) {
        return WORKER_AGAIN;
    }
    return outlook == RECLAIM_HELD_UP ? 1 : writer->last_tick_ms + TICK_MS - steady_ms;
}
