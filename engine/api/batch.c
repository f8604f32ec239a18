/* Batches. Changes are packed one after another: a header, then key, field and value. */
#include <inttypes.h>
#include <stdlib.h>

#include "engine/api/reading.h"
#include "engine/api/writing.h"
#include "engine/types/hash.h"

enum {
    CHANGE_OVERHEAD = 8 /* as the store counts it */
};

enum operation {
    OPERATION_SET,
    OPERATION_DELETE,
    OPERATION_HASH_SET,
    OPERATION_HASH_DELETE,
};

struct change {
    enum operation operation;
    int64_t ttl_ms;
    struct bytes key;
    struct member member; /* a plain value has no name */
};

struct header {
    uint32_t operation;
    uint32_t key_size;
    uint32_t name_size;
    uint32_t value_size;
    int64_t ttl_ms;
};

struct minikv_batch {
    struct minikv db;
    struct buffer changes;
    uint64_t counted_size;
    bool adds;
    struct error failure; /* of the first change that could not be added */
};

enum minikv_status minikv_batch_create(struct minikv *db, struct minikv_batch **batch)
{
    if (db->core->closed) {
        return failure_plain(MINIKV_CLOSED);
    }
    struct minikv_batch *created = calloc(1, sizeof *created);
    if (created == NULL) {
        return failure_plain(MINIKV_NO_MEMORY);
    }
    created->db = handle_retain(db);
    *batch = created;
    return MINIKV_OK;
}

void minikv_batch_discard(struct minikv_batch *batch)
{
    batch->changes.size = 0;
    batch->counted_size = 0;
    batch->adds = false;
    batch->failure.status = MINIKV_OK;
}

void minikv_batch_free(struct minikv_batch *batch)
{
    if (batch != NULL) {
        buffer_free(&batch->changes);
        handle_release(&batch->db);
        free(batch);
    }
}

static bool is_within(struct minikv_batch *batch, uint64_t size, uint64_t limit,
                      enum minikv_status status)
{
    if (size > limit) {
        error_set(&batch->failure, status, "%s: %" PRIu64 " bytes, and the limit is %" PRIu64,
                  error_status_text(status), size, limit);
    }
    return size <= limit;
}

/* As in the store, what is stored can always be removed, and one change is never too big a batch.
 */
static void pack(struct minikv_batch *batch, const struct change *change)
{
    const struct store_settings *settings = &batch->db.core->settings;
    const struct member member = change->member;
    const bool adds = change->operation == OPERATION_SET || change->operation == OPERATION_HASH_SET;
    const uint64_t value_limit = adds ? settings->max_value_size : VALUE_SIZE_LIMIT;
    const size_t size = change->key.size + member.name.size + member.value.size;
    const uint64_t counted_size = batch->counted_size + CHANGE_OVERHEAD + size;
    if (!is_within(batch, change->key.size, adds ? settings->max_key_size : KEY_SIZE_LIMIT,
                   MINIKV_KEY_TOO_LARGE) ||
        !is_within(batch, member.name.size, value_limit, MINIKV_VALUE_TOO_LARGE) ||
        !is_within(batch, member.value.size, value_limit, MINIKV_VALUE_TOO_LARGE) ||
        (batch->counted_size > 0 &&
         !is_within(batch, counted_size, settings->max_batch_size, MINIKV_BATCH_TOO_BIG))) {
        return;
    }
    const struct header header = {change->operation, (uint32_t)change->key.size,
                                  (uint32_t)member.name.size, (uint32_t)member.value.size,
                                  change->ttl_ms};
    if (!buffer_reserve(&batch->changes, sizeof header + size)) {
        error_no_memory(&batch->failure);
        return;
    }
    uint8_t *end = batch->changes.data + batch->changes.size;
    end = bytes_copy(end, bytes_of(&header, sizeof header));
    bytes_copy(bytes_copy(bytes_copy(end, change->key), member.name), member.value);
    batch->changes.size += sizeof header + size;
    batch->counted_size = counted_size;
    batch->adds = batch->adds || adds;
}

static struct change unpack(struct bytes *rest)
{
    struct header header;
    memcpy(&header, rest->data, sizeof header);
    const struct bytes key = bytes_of(rest->data + sizeof header, header.key_size);
    const struct bytes name = bytes_of(key.data + key.size, header.name_size);
    const struct bytes value = bytes_of(name.data + name.size, header.value_size);
    const size_t size = sizeof header + key.size + name.size + value.size;
    *rest = bytes_of(rest->data + size, rest->size - size);
    return (struct change){header.operation, header.ttl_ms, key, {name, value}};
}

static enum minikv_status verdict(const struct minikv_batch *batch)
{
    if (batch->db.core->closed) {
        return failure_plain(MINIKV_CLOSED);
    }
    if (batch->failure.status != MINIKV_OK) {
        *failure_here() = batch->failure;
    }
    return batch->failure.status;
}

static enum minikv_status add(struct minikv_batch *batch, struct change change)
{
    if (batch->failure.status == MINIKV_OK) {
        pack(batch, &change);
    }
    return verdict(batch);
}

enum minikv_status minikv_batch_set(struct minikv_batch *batch, struct minikv_bytes key,
                                    struct minikv_bytes value)
{
    return add(batch,
               (struct change){OPERATION_SET, 0, bytes_from(key), {.value = bytes_from(value)}});
}

enum minikv_status minikv_batch_set_with_ttl(struct minikv_batch *batch, struct minikv_bytes key,
                                             struct minikv_bytes value, int64_t ttl_ms)
{
    if (batch->failure.status == MINIKV_OK && writing_check_ttl(ttl_ms) != MINIKV_OK) {
        batch->failure = *failure_here();
    }
    return add(batch, (struct change){
                          OPERATION_SET, ttl_ms, bytes_from(key), {.value = bytes_from(value)}});
}

enum minikv_status minikv_batch_delete(struct minikv_batch *batch, struct minikv_bytes key)
{
    return add(batch, (struct change){.operation = OPERATION_DELETE, .key = bytes_from(key)});
}

enum minikv_status minikv_batch_hash_set(struct minikv_batch *batch, struct minikv_bytes key,
                                         struct minikv_bytes field, struct minikv_bytes value)
{
    const struct member member = {bytes_from(field), bytes_from(value)};
    return add(batch, (struct change){OPERATION_HASH_SET, 0, bytes_from(key), member});
}

enum minikv_status minikv_batch_hash_delete(struct minikv_batch *batch, struct minikv_bytes key,
                                            struct minikv_bytes field)
{
    const struct member member = {.name = bytes_from(field)};
    return add(batch, (struct change){OPERATION_HASH_DELETE, 0, bytes_from(key), member});
}

static enum minikv_status apply(struct txn *txn, uint8_t database, const struct change *change)
{
    switch (change->operation) {
    case OPERATION_SET:
        return txn_set(txn, database, change->key, MINIKV_TYPE_BLOB, change->member.value,
                       writing_deadline(txn, change->ttl_ms));
    case OPERATION_DELETE:
        return writing_ignore_missing(txn_delete(txn, database, change->key));
    case OPERATION_HASH_SET:
        return hash_set(txn, database, change->key,
                        (struct bytes[]){change->member.name, change->member.value}, 1);
    default:
        return writing_ignore_missing(
            hash_delete(txn, database, change->key, &change->member.name, 1));
    }
}

static enum minikv_status apply_all(struct txn *txn, uint8_t database, void *context)
{
    struct bytes rest = buffer_bytes(context);
    enum minikv_status status = MINIKV_OK;
    while (rest.size > 0 && status == MINIKV_OK) {
        struct change changes[VIEW_PREFETCH_LIMIT];
        struct bytes keys[VIEW_PREFETCH_LIMIT];
        size_t count = 0;
        for (; count < VIEW_PREFETCH_LIMIT && rest.size > 0; count++) {
            changes[count] = unpack(&rest);
            keys[count] = changes[count].key;
        }
        view_prefetch(txn_view(txn), database, keys, count);
        for (size_t i = 0; i < count && status == MINIKV_OK; i++) {
            status = apply(txn, database, &changes[i]);
        }
    }
    return status;
}

enum minikv_status minikv_batch_write(struct minikv_batch *batch)
{
    enum minikv_status status = verdict(batch);
    if (status == MINIKV_OK) {
        status = writing_run(&batch->db, batch->adds ? WRITE_ADDS : WRITE_REMOVES, apply_all,
                             &batch->changes);
    }
    if (status == MINIKV_OK) {
        minikv_batch_discard(batch);
    }
    return status;
}
