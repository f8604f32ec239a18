/* Single keys: values, deadlines and the atomic operations. */
#include "engine/api/reading.h"
#include "engine/api/writing.h"
#include "engine/types/counter.h"

static enum minikv_status copy_value(const struct entry *entry, void *value)
{
    return value_from_entry(entry, value, failure_here());
}

enum minikv_status minikv_get(struct minikv *db, struct minikv_bytes key,
                              struct minikv_value *value)
{
    return reading_visit_string(db, key, copy_value, value);
}

struct destination {
    void *buffer;
    size_t capacity;
    size_t *size;
};

static enum minikv_status copy_into(const struct entry *entry, void *context)
{
    const struct destination *destination = context;
    const size_t size = entry_value_size(entry);
    *destination->size = size;
    if (size > destination->capacity) {
        return error_set(failure_here(), MINIKV_VALUE_TOO_LARGE,
                         "the value has %zu bytes, and the buffer room for %zu", size,
                         destination->capacity);
    }
    entry_value_read(entry, 0, size, destination->buffer);
    return MINIKV_OK;
}

enum minikv_status minikv_get_into(struct minikv *db, struct minikv_bytes key, void *buffer,
                                   size_t capacity, size_t *size)
{
    return reading_visit_string(db, key, copy_into, &(struct destination){buffer, capacity, size});
}

enum minikv_status minikv_exists(struct minikv *db, struct minikv_bytes key, bool *exists)
{
    struct reading reading;
    const enum minikv_status status = reading_begin(&reading, db);
    if (status != MINIKV_OK) {
        return status;
    }
    *exists = view_peek(&reading.view, db->database, bytes_from(key)) != NULL;
    return reading_end(&reading, MINIKV_OK);
}

enum minikv_status minikv_ttl(struct minikv *db, struct minikv_bytes key, int64_t *ttl_ms)
{
    struct reading reading;
    enum minikv_status status = reading_begin(&reading, db);
    if (status != MINIKV_OK) {
        return status;
    }
    const struct entry *entry = view_peek(&reading.view, db->database, bytes_from(key));
    if (entry == NULL) {
        status = failure_plain(reading_why_missing(&reading.view, db->database, bytes_from(key)));
    } else {
        const int64_t deadline_ms = entry_deadline_ms(entry);
        *ttl_ms = deadline_ms == NO_DEADLINE ? -1 : deadline_ms - reading.view.now_ms;
    }
    return reading_end(&reading, status);
}

/* What the writes below are given, and what they give back. Each uses a few fields. */
struct change {
    struct bytes key;
    struct bytes value;
    struct bytes expected;
    int64_t ttl_ms;
    int64_t amount;

    int64_t sum;
    bool changed;
    struct minikv_value old;
};

static enum minikv_status set(struct txn *txn, uint8_t database, void *context)
{
    const struct change *change = context;
    return txn_set(txn, database, change->key, MINIKV_TYPE_BLOB, change->value,
                   writing_deadline(txn, change->ttl_ms));
}

enum minikv_status minikv_set(struct minikv *db, struct minikv_bytes key, struct minikv_bytes value)
{
    struct change change = {.key = bytes_from(key), .value = bytes_from(value)};
    return writing_run(db, WRITE_ADDS, set, &change);
}

enum minikv_status minikv_set_with_ttl(struct minikv *db, struct minikv_bytes key,
                                       struct minikv_bytes value, int64_t ttl_ms)
{
    struct change change = {.key = bytes_from(key), .value = bytes_from(value), .ttl_ms = ttl_ms};
    const enum minikv_status status = writing_check_ttl(ttl_ms);
    return status != MINIKV_OK ? status : writing_run(db, WRITE_ADDS, set, &change);
}

static enum minikv_status set_if_missing(struct txn *txn, uint8_t database, void *context)
{
    const struct change *change = context;
    if (view_peek(txn_view(txn), database, change->key) != NULL) {
        return error_set(txn_error(txn), MINIKV_EXISTS, "the key already exists");
    }
    return set(txn, database, context);
}

enum minikv_status minikv_setnx(struct minikv *db, struct minikv_bytes key,
                                struct minikv_bytes value, int64_t ttl_ms)
{
    struct change change = {.key = bytes_from(key), .value = bytes_from(value), .ttl_ms = ttl_ms};
    const enum minikv_status status = ttl_ms == 0 ? MINIKV_OK : writing_check_ttl(ttl_ms);
    return status != MINIKV_OK ? status : writing_run(db, WRITE_ADDS, set_if_missing, &change);
}

static enum minikv_status delete_key(struct txn *txn, uint8_t database, void *context)
{
    const struct change *change = context;
    return writing_ignore_missing(txn_delete(txn, database, change->key));
}

enum minikv_status minikv_delete(struct minikv *db, struct minikv_bytes key)
{
    return writing_run(db, WRITE_REMOVES, delete_key, &(struct change){.key = bytes_from(key)});
}

static enum minikv_status set_deadline(struct txn *txn, uint8_t database, void *context)
{
    struct change *change = context;
    const struct entry *entry = view_peek(txn_view(txn), database, change->key);
    if (entry == NULL) {
        const enum minikv_status status = reading_why_missing(txn_view(txn), database, change->key);
        return error_set(txn_error(txn), status, "%s", error_status_text(status));
    }
    const int64_t deadline_ms = writing_deadline(txn, change->ttl_ms);
    change->changed = deadline_ms != entry_deadline_ms(entry);
    return change->changed ? txn_set_deadline(txn, database, change->key, deadline_ms) : MINIKV_OK;
}

enum minikv_status minikv_expire(struct minikv *db, struct minikv_bytes key, int64_t ttl_ms)
{
    struct change change = {.key = bytes_from(key), .ttl_ms = ttl_ms};
    const enum minikv_status status = writing_check_ttl(ttl_ms);
    return status != MINIKV_OK ? status : writing_run(db, WRITE_REMOVES, set_deadline, &change);
}

enum minikv_status minikv_persist(struct minikv *db, struct minikv_bytes key, bool *changed)
{
    struct change change = {.key = bytes_from(key)};
    const enum minikv_status status = writing_run(db, WRITE_REMOVES, set_deadline, &change);
    if (status == MINIKV_OK && changed != NULL) {
        *changed = change.changed;
    }
    return status;
}

static enum minikv_status increment(struct txn *txn, uint8_t database, void *context)
{
    struct change *change = context;
    return counter_increment(txn, database, change->key, change->amount, &change->sum);
}

enum minikv_status minikv_incrby(struct minikv *db, struct minikv_bytes key, int64_t amount,
                                 int64_t *sum)
{
    struct change change = {.key = bytes_from(key), .amount = amount};
    const enum minikv_status status = writing_run(db, WRITE_ADDS, increment, &change);
    if (status == MINIKV_OK && sum != NULL) {
        *sum = change.sum;
    }
    return status;
}

enum minikv_status minikv_incr(struct minikv *db, struct minikv_bytes key, int64_t *sum)
{
    return minikv_incrby(db, key, 1, sum);
}

enum minikv_status minikv_decr(struct minikv *db, struct minikv_bytes key, int64_t *sum)
{
    return minikv_incrby(db, key, -1, sum);
}

static enum minikv_status compare_and_swap(struct txn *txn, uint8_t database, void *context)
{
    struct change *change = context;
    const struct entry *entry = view_peek(txn_view(txn), database, change->key);
    if (entry != NULL && !entry_is_string(entry)) {
        return value_mismatch(entry, "a single value", txn_error(txn));
    }
    if (entry == NULL || !entry_value_equals(entry, change->expected)) {
        return MINIKV_OK;
    }
    change->changed = true;
    return txn_set(txn, database, change->key, MINIKV_TYPE_BLOB, change->value,
                   entry_deadline_ms(entry));
}

enum minikv_status minikv_compare_and_swap(struct minikv *db, struct minikv_bytes key,
                                           struct minikv_bytes expected, struct minikv_bytes value,
                                           bool *swapped)
{
    struct change change = {
        .key = bytes_from(key), .value = bytes_from(value), .expected = bytes_from(expected)};
    const enum minikv_status status = writing_run(db, WRITE_ADDS, compare_and_swap, &change);
    if (status == MINIKV_OK) {
        *swapped = change.changed;
    }
    return status;
}

static enum minikv_status get_and_set(struct txn *txn, uint8_t database, void *context)
{
    struct change *change = context;
    const struct entry *entry = view_peek(txn_view(txn), database, change->key);
    enum minikv_status status = MINIKV_OK;
    if (entry != NULL) {
        status = entry_is_string(entry) ? value_from_entry(entry, &change->old, txn_error(txn))
                                        : value_mismatch(entry, "a single value", txn_error(txn));
    }
    return status != MINIKV_OK ? status : set(txn, database, context);
}

enum minikv_status minikv_get_and_set(struct minikv *db, struct minikv_bytes key,
                                      struct minikv_bytes value, struct minikv_value *old)
{
    struct change change = {.key = bytes_from(key), .value = bytes_from(value)};
    const enum minikv_status status = writing_run(db, WRITE_ADDS, get_and_set, &change);
    if (status == MINIKV_OK) {
        *old = change.old;
    } else {
        minikv_value_free(&change.old);
    }
    return status;
}
