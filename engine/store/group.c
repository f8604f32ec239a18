#include "engine/store/parts.h"

enum {
    LOG_BUFFER_KEPT = 4 * 1024 * 1024 /* a larger one is freed after its group */
};

void group_init(struct txn *txn, struct store *store, struct reader *reader)
{
    txn->store = store;
    txn->index = store->index;
    txn->settings = &store->writer.settings;
    txn->view = (struct view){.index = store->index, .reader = reader, .is_writers = true};
    group_refresh(txn);
}

void group_destroy(struct txn *txn)
{
    watches_destroy(&txn->watches);
    buffer_free(&txn->log);
}

void group_refresh(struct txn *txn)
{
    txn->view.sequence = txn->index->sequence;
    txn->view.now_ms = timeline_now_ms(&txn->store->timeline);
    txn->batch_bytes = 0;
    txn->working_bytes = 0;
}

/* Tells the operator when writes start to fail and when they work again, not of every one. */
static void note_outcome(struct txn *txn, bool failed)
{
    if (txn->figures.last_failed == failed) {
        return;
    }
    txn->figures.last_failed = failed;
    if (failed) {
        logger_say(&txn->store->logger, MINIKV_LOG_WARNING, "Refusing writes: %s",
                   txn->error.message);
    } else {
        logger_say(&txn->store->logger, MINIKV_LOG_NOTICE, "The log takes writes again");
    }
}

static enum minikv_status append_to_log(struct txn *txn)
{
    const bool sync = txn->settings->sync_mode == SYNC_ALWAYS;
    struct store *store = txn->store;
    const int64_t start_ns = sync ? clock_stopwatch_ns() : 0;
    const enum minikv_status status =
        folder_append(store->folder, &txn->log, txn->view.now_ms, sync, &txn->error);
    if (status == MINIKV_OK && sync) {
        histogram_record(&txn->figures.sync_latency, (uint64_t)(clock_stopwatch_ns() - start_ns),
                         1);
    } else {
        syncer_note_append(&store->syncer);
    }
    note_outcome(txn, status != MINIKV_OK);
    return status;
}

static void report_changes(struct txn *txn, const struct version *change)
{
    const struct store_hooks *hooks = &txn->store->hooks;
    uint64_t counts[CHANGE_RENEW + 1] = {0};
    uint64_t total = 0;
    for (; change != NULL; change = change->next, total++) {
        counts[change->change]++;
        if ((change->change == CHANGE_EXPIRE || change->change == CHANGE_EVICT) &&
            hooks->key_removed != NULL) {
            hooks->key_removed(hooks->context, change->database, entry_key(change->content),
                               change->change == CHANGE_EXPIRE ? REMOVAL_EXPIRED : REMOVAL_EVICTED,
                               change->sequence);
        }
    }
    counter_add(&txn->figures.writes, counts[CHANGE_WRITE]);
    counter_add(&txn->figures.deletes, counts[CHANGE_DELETE]);
    counter_add(&txn->figures.expired, counts[CHANGE_EXPIRE]);
    counter_add(&txn->figures.evicted, counts[CHANGE_EVICT]);
    counter_add(&txn->figures.changes, total);
    counter_add(&txn->figures.commits, total > 0);
}

enum minikv_status group_commit(struct txn *txn)
{
    const enum minikv_status status =
        txn->log.size > FOLDER_GROUP_HEADROOM ? append_to_log(txn) : MINIKV_OK;
    txn->log.size = 0;
    if (txn->log.capacity > LOG_BUFFER_KEPT) {
        buffer_free(&txn->log);
    }
    if (status != MINIKV_OK) {
        index_rollback(txn->index, 0);
        watches_break_after(&txn->watches, txn->index->readers.published);
    }
    watches_notice(&txn->watches, txn->index);
    report_changes(txn, index_publish(txn->index));
    reader_leave(txn->view.reader); /* a job may have recalled a pin */
    return status;
}
