/* Hashes. */
#include "engine/api/iterator.h"
#include "engine/api/writing.h"
#include "engine/types/hash.h"

/* A missing key gives NULL, the empty container. */
static enum minikv_status find_fields(const struct view *view, uint8_t database, struct bytes key,
                                      const struct members **fields)
{
    const struct entry *entry = view_get(view, database, key);
    return hash_fields(entry, fields) ? MINIKV_OK : value_mismatch(entry, "hash", failure_here());
}

enum minikv_status minikv_hash_get(struct minikv *db, struct minikv_bytes key,
                                   struct minikv_bytes field, struct minikv_value *value)
{
    struct reading reading;
    enum minikv_status status = reading_begin(&reading, db);
    if (status != MINIKV_OK) {
        return status;
    }
    const struct members *fields = NULL;
    struct bytes found;
    status = find_fields(&reading.view, db->database, bytes_from(key), &fields);
    if (status == MINIKV_OK && members_find(fields, bytes_from(field), &found)) {
        status = value_from_bytes(found, value, failure_here());
    } else if (status == MINIKV_OK) {
        status = failure_plain(reading_why_missing(&reading.view, db->database, bytes_from(key)));
    }
    return reading_end(&reading, status);
}

enum minikv_status minikv_hash_count(struct minikv *db, struct minikv_bytes key, uint64_t *count)
{
    struct reading reading;
    enum minikv_status status = reading_begin(&reading, db);
    if (status != MINIKV_OK) {
        return status;
    }
    const struct members *fields = NULL;
    status = find_fields(&reading.view, db->database, bytes_from(key), &fields);
    if (status == MINIKV_OK) {
        *count = members_count(fields);
    }
    return reading_end(&reading, status);
}

static enum minikv_status fill_fields(struct minikv_iterator *iterator, const struct view *view)
{
    const struct members *fields = NULL;
    const enum minikv_status status =
        find_fields(view, iterator->db.database, iterator->arguments[0], &fields);
    return status != MINIKV_OK ? status : iterator_add_members(iterator, fields, MINIKV_TYPE_BLOB);
}

enum minikv_status minikv_hash_scan(struct minikv *db, struct minikv_bytes key,
                                    struct minikv_bytes start, uint64_t limit, uint32_t flags,
                                    struct minikv_iterator **iterator)
{
    return iterator_create(db, fill_fields, bytes_from(key), bytes_from(start), limit, flags,
                           iterator);
}

struct field_change {
    struct bytes key;
    struct member field;
};

static enum minikv_status set_field(struct txn *txn, uint8_t database, void *context)
{
    const struct field_change *change = context;
    return hash_set(txn, database, change->key,
                    (struct bytes[]){change->field.name, change->field.value}, 1);
}

enum minikv_status minikv_hash_set(struct minikv *db, struct minikv_bytes key,
                                   struct minikv_bytes field, struct minikv_bytes value)
{
    struct field_change change = {bytes_from(key), {bytes_from(field), bytes_from(value)}};
    return writing_run(db, WRITE_ADDS, set_field, &change);
}

static enum minikv_status delete_field(struct txn *txn, uint8_t database, void *context)
{
    const struct field_change *change = context;
    return writing_ignore_missing(hash_delete(txn, database, change->key, &change->field.name, 1));
}

enum minikv_status minikv_hash_delete(struct minikv *db, struct minikv_bytes key,
                                      struct minikv_bytes field)
{
    struct field_change change = {bytes_from(key), {.name = bytes_from(field)}};
    return writing_run(db, WRITE_REMOVES, delete_field, &change);
}
