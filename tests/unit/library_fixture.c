#include "tests/unit/library_fixture.h"

#include <stdio.h>

#include "engine/base/buffer.h"

static void free_handle(void *db)
{
    minikv_free(db);
}

struct minikv *library_keep(struct minikv *db)
{
    test_defer(free_handle, db);
    return db;
}

struct minikv *library_open(const char *path, const struct minikv_options *options)
{
    struct minikv *db = NULL;
    OK(minikv_open(path, options, &db));
    return library_keep(db);
}

static const char *outcome(enum minikv_status status, const struct minikv_value *value)
{
    return status == MINIKV_OK ? test_keep(value->data)
                               : test_format("(%s)", minikv_status_text(status));
}

const char *library_get(struct minikv *db, const char *key)
{
    struct minikv_value value;
    return outcome(minikv_get(db, T(key), &value), &value);
}

const char *library_document(struct minikv *db, const char *collection, const char *id)
{
    struct minikv_value value;
    return outcome(minikv_doc_read(db, collection, id, &value), &value);
}

const char *library_list(struct minikv_iterator *iterator)
{
    struct buffer text = {0};
    const struct minikv_item *item = NULL;
    enum minikv_status status = MINIKV_OK;
    while ((status = minikv_next(iterator, &item)) == MINIKV_OK) {
        ck_assert(buffer_format(&text, "%s%s%s%s", text.size > 0 ? " " : "",
                                (const char *)item->key.data, item->value.size > 0 ? "=" : "",
                                (const char *)item->value.data));
    }
    GIVES(MINIKV_NOT_FOUND, status);
    minikv_iterator_free(iterator);
    ck_assert(buffer_append(&text, LITERAL("\0")));
    return test_keep(text.data);
}

void library_fill(struct minikv *db, const char *prefix, size_t count, const char *value)
{
    struct minikv_batch *batch = NULL;
    OK(minikv_batch_create(db, &batch));
    for (size_t i = 0; i < count; i++) {
        char key[64];
        (void)snprintf(key, sizeof key, "%s%06zu", prefix, i);
        OK(minikv_batch_set(batch, T(key), T(value)));
    }
    OK(minikv_batch_write(batch));
    minikv_batch_free(batch);
}
