#include <inttypes.h>

#include "engine/store/effect.h"
#include "engine/store/parts.h"

enum {
    /* What a change counts towards max-batch-size beyond its bytes, so that empty ones count. */
    CHANGE_OVERHEAD = 8,
    /* What a write to a rope or a container copies beyond its own bytes: a leaf and a path. */
    ROPE_PATH_BYTES = 9 * 1024,
    MEMBERS_PATH_BYTES = 2 * 1024,
    /* Every version that a transaction makes stays until it ends, which takes this at most. */
    WORKING_BYTES_FLOOR = 64 * 1024 * 1024,
    WORKING_BYTES_PER_BATCH_BYTE = 10,
    BEGINS_PER_CLOCK_READING = 16,
    /* The LRU clock ticks this many times while as many keys arrive as the database holds. */
    USAGE_TICKS_PER_TURNOVER = 1024,
};

const struct view *txn_view(const struct txn *txn)
{
    return &txn->view;
}

struct error *txn_error(struct txn *txn)
{
    return &txn->error;
}

struct savepoint txn_save(const struct txn *txn)
{
    return (struct savepoint){txn->index->sequence, txn->log.size};
}

struct savepoint txn_begin(struct txn *txn)
{
    txn->batch_bytes = 0;
    txn->working_bytes = 0;
    /* The clock costs a tenth of a write, and a run of writes seldom sees it tick. */
    struct timeline *timeline = &txn->store->timeline;
    txn->view.now_ms = ++txn->begun % BEGINS_PER_CLOCK_READING == 0 ? timeline_now_ms(timeline)
                                                                    : timeline->latest_ms;
    return txn_save(txn);
}

bool txn_changed_since(const struct txn *txn, struct savepoint savepoint)
{
    const struct version *newest = txn->index->unpublished;
    return newest != NULL && newest->sequence > savepoint.sequence;
}

void txn_rollback(struct txn *txn, struct savepoint savepoint)
{
    index_rollback(txn->index, savepoint.sequence);
    txn->log.size = savepoint.log_size;
}

static enum minikv_status log_record(struct txn *txn, const struct record *record)
{
    struct buffer *log = &txn->log;
    if (!txn->store->logged) {
        return MINIKV_OK;
    }
    if (log->size == 0) {
        if (!buffer_reserve(log, FOLDER_GROUP_HEADROOM)) {
            return error_no_memory(&txn->error);
        }
        log->size = FOLDER_GROUP_HEADROOM;
    }
    const size_t size_before = log->size;
    if (!record_encode(log, record)) {
        return error_no_memory(&txn->error);
    }
    if (log->size > FOLDER_GROUP_SIZE_LIMIT) {
        log->size = size_before;
        return error_set(&txn->error, MINIKV_BATCH_TOO_BIG,
                         "too much to log at once; write it in smaller transactions");
    }
    return MINIKV_OK;
}

static void note_usage(struct txn *txn, const struct place *place, const struct entry *entry)
{
    struct usage_rule *rule = &txn->index->usage_rule;
    if (usage_policy(rule) == EVICT_NOTHING) {
        return;
    }
    if (place->entry == NULL &&
        ++txn->keys_since_usage_tick > place->keyspace->tally.keys / USAGE_TICKS_PER_TURNOVER) {
        txn->keys_since_usage_tick = 0;
        usage_advance(rule, timeline_steady_ms(&txn->store->timeline));
    }
    usage_note_write(rule, entry, place->entry, &txn->view.reader->dice);
}

/* Logs a record and makes the entry that it leads to: both or neither. */
static enum minikv_status draft(struct txn *txn, const struct record *record,
                                const struct entry *subject, struct entry **entry)
{
    enum minikv_status status = effect_apply(record, subject, entry);
    if (status != MINIKV_OK) {
        return status == MINIKV_NOT_FOUND
                   ? status
                   : error_set(&txn->error, status, "%s", error_status_text(status));
    }
    status = log_record(txn, record);
    if (status != MINIKV_OK) {
        entry_destroy(*entry);
    }
    return status;
}

static size_t path_bytes(const struct entry *entry)
{
    if (entry->form == ENTRY_MEMBERS) {
        return MEMBERS_PATH_BYTES;
    }
    return entry->form == ENTRY_ROPE ? ROPE_PATH_BYTES : 0;
}

/* About how much of `subject` is not shared with what the record makes of it. */
static size_t copied_by(const struct record *record, const struct entry *subject)
{
    if (record->kind == RECORD_SET || record->kind == RECORD_DELETE ||
        record->kind == RECORD_COPY || subject == NULL || subject->form == ENTRY_INLINE) {
        return COPIED_ALL;
    }
    return path_bytes(subject) + record->other.size + record->value.size;
}

/* Puts a drafted entry at `place`, or else destroys it and cuts the log back to `log_size`. */
static enum minikv_status install(struct txn *txn, const struct place *place, struct entry *entry,
                                  enum change change, size_t copied_bytes, size_t log_size)
{
    if (change == CHANGE_WRITE && entry->form == ENTRY_TOMBSTONE) {
        change = CHANGE_DELETE;
    }
    if (copied_bytes != COPIED_ALL && entry_footprint(entry) < entry_footprint(place->entry)) {
        copied_bytes += entry_footprint(place->entry) - entry_footprint(entry); /* what it drops */
    }
    note_usage(txn, place, entry);
    txn->working_bytes += entry->inline_size + path_bytes(entry);
    if (!index_put(txn->index, place, entry, change, copied_bytes)) {
        txn->log.size = log_size;
        entry_destroy(entry);
        return error_no_memory(&txn->error);
    }
    txn->view.sequence = txn->index->sequence;
    return MINIKV_OK;
}

/* Logs a record and applies it to the key at `place`: both or neither. */
static enum minikv_status apply(struct txn *txn, const struct place *place,
                                const struct record *record, const struct entry *subject,
                                enum change change)
{
    const size_t log_size = txn->log.size;
    struct entry *entry = NULL;
    const enum minikv_status status = draft(txn, record, subject, &entry);
    return status != MINIKV_OK
               ? status
               : install(txn, place, entry, change, copied_by(record, subject), log_size);
}

enum minikv_status group_remove(struct txn *txn, const struct place *place, enum change change)
{
    const struct record record = {
        .kind = RECORD_DELETE, .database = place->database, .key = entry_key(place->entry)};
    return apply(txn, place, &record, place->entry, change);
}

static enum minikv_status too_large(struct txn *txn, enum minikv_status status, const char *what,
                                    uint64_t size, const char *setting, uint64_t limit)
{
    return error_set(&txn->error, status,
                     "%s of %" PRIu64 " bytes is over the limit of %" PRIu64 " bytes (%s)", what,
                     size, limit, setting);
}

/* Whether the settings allow a record. Lowering a limit never stops a key from being removed. */
static enum minikv_status admit(struct txn *txn, const struct record *record)
{
    const struct store_settings *settings = txn->settings;
    if (txn->store->read_only) {
        return error_set(&txn->error, MINIKV_READ_ONLY, "the store is read-only");
    }
    if (record->kind == RECORD_DELETE || record->kind == RECORD_FLUSH) {
        return MINIKV_OK;
    }
    const uint64_t working_limit =
        WORKING_BYTES_FLOOR + WORKING_BYTES_PER_BATCH_BYTE * settings->max_batch_size;
    if (txn->working_bytes > working_limit) {
        return too_large(txn, MINIKV_BATCH_TOO_BIG, "a transaction's working memory",
                         txn->working_bytes, "it grows with max-batch-size", working_limit);
    }
    if (record->kind == RECORD_MEMBER_DELETE) {
        return MINIKV_OK;
    }
    if (record->kind != RECORD_DEADLINE && record->database != DATABASE_DOCUMENTS &&
        record->key.size > settings->max_key_size) {
        return too_large(txn, MINIKV_KEY_TOO_LARGE, "a key", record->key.size, "max-key-size",
                         settings->max_key_size);
    }
    if (record->offset + record->value.size > settings->max_value_size) {
        return too_large(txn, MINIKV_VALUE_TOO_LARGE, "a value",
                         record->offset + record->value.size, "max-value-size",
                         settings->max_value_size);
    }
    if (record->kind == RECORD_MEMBER_SET && record->other.size > settings->max_value_size) {
        return too_large(txn, MINIKV_VALUE_TOO_LARGE, "a field name", record->other.size,
                         "max-value-size", settings->max_value_size);
    }
    /* One value is held to its own limit, whichever of the two is lower. */
    const size_t batch_bytes = txn->batch_bytes + CHANGE_OVERHEAD + record->key.size +
                               record->other.size + record->value.size;
    if (txn->batch_bytes > 0 && batch_bytes > settings->max_batch_size) {
        return too_large(txn, MINIKV_BATCH_TOO_BIG, "a transaction", batch_bytes, "max-batch-size",
                         settings->max_batch_size);
    }
    txn->batch_bytes = batch_bytes;
    return MINIKV_OK;
}

static enum minikv_status find_place(struct txn *txn, const struct record *record,
                                     struct place *place)
{
    *place = index_find(txn->index, record->database, record->key);
    if (place->entry == NULL || !entry_is_expired(place->entry, txn->view.now_ms)) {
        return MINIKV_OK;
    }
    /* Replay knows nothing of time, so the log must say that the old value is gone. */
    const enum minikv_status status = group_remove(txn, place, CHANGE_EXPIRE);
    place->entry = NULL;
    return status;
}

/* `source` is for RECORD_COPY. */
static enum minikv_status write_record(struct txn *txn, const struct record *record,
                                       const struct entry *source)
{
    struct place place;
    if (admit(txn, record) != MINIKV_OK || find_place(txn, record, &place) != MINIKV_OK) {
        return txn->error.status;
    }
    return apply(txn, &place, record, source != NULL ? source : place.entry, CHANGE_WRITE);
}

/* Records that differ only in their member. `words` are names, each with its value if it is set. */
struct member_run {
    struct record record;
    const struct bytes *words;
    size_t count;
};

static const struct record *record_at(struct member_run *run, size_t index)
{
    if (run->record.kind == RECORD_MEMBER_SET) {
        run->record.other = run->words[2 * index];
        run->record.value = run->words[2 * index + 1];
    } else {
        run->record.other = run->words[index];
    }
    return &run->record;
}

/* Only the last entry becomes a version. Each would keep a path of the tree until the commit. */
static enum minikv_status apply_run(struct txn *txn, const struct place *place,
                                    struct member_run *run)
{
    const size_t log_size = txn->log.size;
    struct entry *last = NULL;
    size_t copied_bytes = 0;
    for (size_t i = 0; i < run->count && (last == NULL || last->form != ENTRY_TOMBSTONE); i++) {
        struct entry *next = NULL;
        const enum minikv_status status =
            draft(txn, record_at(run, i), last != NULL ? last : place->entry, &next);
        if (status == MINIKV_NOT_FOUND) {
            continue;
        }
        if (last != NULL) {
            entry_destroy(last);
        }
        if (status != MINIKV_OK) {
            txn->log.size = log_size;
            return status;
        }
        last = next;
        const size_t more = copied_by(&run->record, place->entry);
        copied_bytes = more == COPIED_ALL ? more : copied_bytes + more;
    }
    return last != NULL ? install(txn, place, last, CHANGE_WRITE, copied_bytes, log_size)
                        : MINIKV_NOT_FOUND;
}

static enum minikv_status write_run(struct txn *txn, struct member_run run)
{
    for (size_t i = 0; i < run.count; i++) {
        if (admit(txn, record_at(&run, i)) != MINIKV_OK) {
            return txn->error.status;
        }
    }
    struct place place;
    const enum minikv_status status = find_place(txn, &run.record, &place);
    return status != MINIKV_OK ? status : apply_run(txn, &place, &run);
}

/* A deadline before 1970 is as past as one just after, which can be told from none. */
static int64_t storable(int64_t deadline_ms)
{
    return deadline_ms < 0 ? 1 : deadline_ms;
}

enum minikv_status txn_set(struct txn *txn, uint8_t database, struct bytes key,
                           enum minikv_type type, struct bytes value, int64_t deadline_ms)
{
    const struct record record = {
        .kind = RECORD_SET,
        .type = type,
        .database = database,
        .deadline_ms = storable(deadline_ms),
        .key = key,
        .value = value,
    };
    return write_record(txn, &record, NULL);
}

enum minikv_status txn_write_at(struct txn *txn, uint8_t database, struct bytes key, size_t offset,
                                struct bytes data)
{
    if (offset > VALUE_SIZE_LIMIT) {
        return too_large(txn, MINIKV_VALUE_TOO_LARGE, "a value", offset + data.size,
                         "max-value-size", txn->settings->max_value_size);
    }
    const struct record record = {
        .kind = RECORD_WRITE_AT,
        .database = database,
        .offset = (uint32_t)offset,
        .key = key,
        .value = data,
    };
    return write_record(txn, &record, NULL);
}

enum minikv_status txn_delete(struct txn *txn, uint8_t database, struct bytes key)
{
    const struct record record = {.kind = RECORD_DELETE, .database = database, .key = key};
    return write_record(txn, &record, NULL);
}

enum minikv_status txn_set_deadline(struct txn *txn, uint8_t database, struct bytes key,
                                    int64_t deadline_ms)
{
    const struct record record = {
        .kind = RECORD_DEADLINE,
        .database = database,
        .deadline_ms = storable(deadline_ms),
        .key = key,
    };
    return write_record(txn, &record, NULL);
}

enum minikv_status txn_copy(struct txn *txn, uint8_t source_database, struct bytes source,
                            uint8_t database, struct bytes key)
{
    const struct record record = {
        .kind = RECORD_COPY,
        .database = database,
        .source_database = source_database,
        .key = key,
        .other = source,
    };
    const struct entry *entry = view_peek(&txn->view, source_database, source);
    return entry == NULL ? MINIKV_NOT_FOUND : write_record(txn, &record, entry);
}

enum minikv_status txn_set_members(struct txn *txn, uint8_t database, struct bytes key,
                                   enum minikv_type type, const struct bytes *pairs, size_t count)
{
    const struct record record = {
        .kind = RECORD_MEMBER_SET, .type = type, .database = database, .key = key};
    return write_run(txn, (struct member_run){record, pairs, count});
}

enum minikv_status txn_set_member(struct txn *txn, uint8_t database, struct bytes key,
                                  enum minikv_type type, struct member member)
{
    return txn_set_members(txn, database, key, type, (struct bytes[]){member.name, member.value},
                           1);
}

enum minikv_status txn_delete_members(struct txn *txn, uint8_t database, struct bytes key,
                                      const struct bytes *names, size_t count)
{
    const struct record record = {.kind = RECORD_MEMBER_DELETE, .database = database, .key = key};
    return write_run(txn, (struct member_run){record, names, count});
}

enum minikv_status txn_delete_member(struct txn *txn, uint8_t database, struct bytes key,
                                     struct bytes name)
{
    return txn_delete_members(txn, database, key, &name, 1);
}

enum minikv_status txn_flush(struct txn *txn, uint8_t database)
{
    const struct record record = {.kind = RECORD_FLUSH, .database = database};
    enum minikv_status status = admit(txn, &record);
    if (status != MINIKV_OK || index_keyspace(txn->index, database)->tally.keys == 0) {
        return status;
    }
    const size_t log_size = txn->log.size;
    status = log_record(txn, &record);
    if (status == MINIKV_OK && !index_flush(txn->index, database, CHANGE_FLUSH)) {
        txn->log.size = log_size;
        status = error_no_memory(&txn->error);
    }
    txn->view.sequence = txn->index->sequence;
    return status;
}

enum minikv_status txn_watch(struct txn *txn, struct watch **set, uint8_t database,
                             struct bytes key)
{
    const enum minikv_status status =
        watches_add(&txn->watches, txn->index, set, database, key, txn->view.now_ms);
    if (status == MINIKV_BATCH_TOO_BIG) {
        return error_set(&txn->error, status, "no more than %d keys can be watched at once",
                         WATCH_KEY_LIMIT);
    }
    return status == MINIKV_OK ? status : error_no_memory(&txn->error);
}

bool txn_watch_is_broken(struct txn *txn, const struct watch *set)
{
    if (set == NULL) {
        return false;
    }
    watches_notice(&txn->watches, txn->index);
    return watch_is_broken(set, txn->view.now_ms);
}

void txn_unwatch(struct txn *txn, struct watch **set)
{
    if (*set != NULL) {
        watches_remove(&txn->watches, *set);
        *set = NULL;
    }
}
