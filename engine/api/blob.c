/* Blobs as streams. */
#include <inttypes.h>
#include <stdlib.h>

#include "engine/api/reading.h"

enum {
    LARGEST_DRAUGHT = 1024 * 1024 /* asked of a source at once, so that a token is noticed */
};

static enum minikv_status drink(const struct minikv *db, minikv_source *source, void *context,
                                uint8_t *data, size_t size)
{
    const struct patience patience = handle_patience(db);
    for (size_t filled = 0, got = 0; filled < size; filled += got) {
        enum minikv_status status = handle_check(db, &patience);
        if (status != MINIKV_OK) {
            return status;
        }
        const size_t wanted = size - filled < LARGEST_DRAUGHT ? size - filled : LARGEST_DRAUGHT;
        got = 0;
        status = source(context, data + filled, wanted, &got);
        if (status != MINIKV_OK) {
            return error_set(failure_here(), status, "the source failed after %zu bytes: %s",
                             filled, error_status_text(status));
        }
        if (got > wanted) {
            return failure_argument("the source gave more bytes than there was room for");
        }
        if (got == 0) {
            return error_set(failure_here(), MINIKV_INVALID_VALUE,
                             "the source ended after %zu of %zu bytes", filled, size);
        }
    }
    return MINIKV_OK;
}

enum minikv_status minikv_set_blob(struct minikv *db, struct minikv_bytes key, uint64_t size,
                                   minikv_source *source, void *context, int64_t deadline_ms)
{
    if (size > db->core->settings.max_value_size) {
        return error_set(failure_here(), MINIKV_VALUE_TOO_LARGE,
                         "a blob of %" PRIu64 " bytes is over max_value_size, which is %" PRIu64,
                         size, db->core->settings.max_value_size);
    }
    uint8_t *data = malloc((size_t)size + 1);
    if (data == NULL) {
        return failure_plain(MINIKV_NO_MEMORY);
    }
    enum minikv_status status = drink(db, source, context, data, (size_t)size);
    if (status == MINIKV_OK) {
        status = minikv_set_typed(db, key, MINIKV_TYPE_BLOB, minikv_data(data, (size_t)size),
                                  deadline_ms);
    }
    free(data);
    return status;
}

/* A copy of the entry, which shares a large value with the original and needs nothing else. */
struct minikv_blob {
    struct entry *entry;
    size_t offset;
};

static enum minikv_status keep_entry(const struct entry *entry, void *context)
{
    struct minikv_blob *blob = context;
    if (entry_type(entry) != MINIKV_TYPE_BLOB) {
        return value_mismatch(entry, "blob", failure_here());
    }
    blob->entry = entry_create_copy(entry, (struct bytes){0}, entry_deadline_ms(entry));
    return blob->entry != NULL ? MINIKV_OK : failure_plain(MINIKV_NO_MEMORY);
}

enum minikv_status minikv_get_blob(struct minikv *db, struct minikv_bytes key,
                                   struct minikv_blob **blob, uint64_t *size, int64_t *deadline_ms)
{
    struct minikv_blob *opened = calloc(1, sizeof *opened);
    if (opened == NULL) {
        return failure_plain(MINIKV_NO_MEMORY);
    }
    const enum minikv_status status = reading_visit_string(db, key, keep_entry, opened);
    if (status != MINIKV_OK) {
        free(opened);
        return status;
    }
    if (size != NULL) {
        *size = entry_value_size(opened->entry);
    }
    if (deadline_ms != NULL) {
        *deadline_ms = entry_deadline_ms(opened->entry);
    }
    *blob = opened;
    return MINIKV_OK;
}

size_t minikv_blob_read(struct minikv_blob *blob, void *buffer, size_t capacity)
{
    const size_t left = entry_value_size(blob->entry) - blob->offset;
    const size_t size = left < capacity ? left : capacity;
    entry_value_read(blob->entry, blob->offset, size, buffer);
    blob->offset += size;
    return size;
}

void minikv_blob_free(struct minikv_blob *blob)
{
    if (blob != NULL) {
        entry_destroy(blob->entry);
        free(blob);
    }
}
