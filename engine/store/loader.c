/* Nothing expires here, since a later record may put a deadline off; the writer removes what is due
 * once it runs. No size setting applies either: what was stored once always loads. */
#include "engine/store/loader.h"

#include "engine/index/load.h"
#include "engine/store/effect.h"

static enum minikv_status reset(void *context, struct error *error)
{
    struct loader *loader = context;
    loader->records = 0;
    loader->keys_to_come = 0;
    for (uint8_t database = 0; database < DATABASES; database++) {
        if (!load_flush(loader->index, database)) {
            return error_no_memory(error);
        }
    }
    return MINIKV_OK;
}

static void expect(void *context, uint64_t keys)
{
    ((struct loader *)context)->keys_to_come = keys;
}

static void progress(void *context, uint64_t bytes_done, uint64_t bytes_total)
{
    const struct store_hooks *hooks = ((struct loader *)context)->hooks;
    if (hooks != NULL && hooks->recovery_progress != NULL) {
        hooks->recovery_progress(hooks->context, bytes_done, bytes_total);
    }
}

/* A database that starts to fill may be getting all that is left; load_finish trims it if not. */
static void size_ahead(struct loader *loader, struct lookup *lookup)
{
    if (loader->keys_to_come > 0) {
        if (lookup->count == 0) {
            lookup_resize_now(lookup, loader->keys_to_come);
        }
        loader->keys_to_come--;
    }
}

/* False when memory runs out. A record that finds nothing to work on does nothing: a log from which
 * damage was cut can hold those. */
static bool apply_one(struct loader *loader, const struct record *record)
{
    if (record->kind == RECORD_FLUSH) {
        return load_flush(loader->index, record->database);
    }
    const struct place place = index_find(loader->index, record->database, record->key);
    const struct entry *subject =
        record->kind == RECORD_COPY
            ? index_find(loader->index, record->source_database, record->other).entry
            : place.entry;
    struct entry *entry = NULL;
    const enum minikv_status status = effect_apply(record, subject, &entry);
    if (status != MINIKV_OK) {
        return status != MINIKV_NO_MEMORY;
    }
    if (place.id == NO_ID) {
        size_ahead(loader, &place.keyspace->lookup);
    }
    if (!load_put(&place, entry)) {
        entry_destroy(entry);
        return false;
    }
    return true;
}

static enum minikv_status apply(void *context, const struct record *records, size_t count,
                                struct error *error)
{
    struct loader *loader = context;
    for (size_t done = 0; done < count;) {
        struct bytes keys[LOOKUP_PREFETCH_LIMIT];
        size_t batch = 0;
        for (; batch < LOOKUP_PREFETCH_LIMIT && done + batch < count; batch++) {
            keys[batch] = records[done + batch].key;
        }
        lookup_prefetch(&index_keyspace(loader->index, records[done].database)->lookup, keys,
                        batch);
        for (; batch > 0; batch--) {
            if (!apply_one(loader, &records[done++])) {
                return error_no_memory(error);
            }
        }
    }
    loader->records += count;
    const struct store_hooks *hooks = loader->hooks;
    return hooks == NULL || hooks->recovery_may_continue == NULL
               ? MINIKV_OK
               : hooks->recovery_may_continue(hooks->context, error);
}

struct replay loader_replay(struct loader *loader)
{
    return (struct replay){
        .context = loader, .reset = reset, .expect = expect, .apply = apply, .progress = progress};
}

enum minikv_status loader_open_folder(const struct store_options *options, int64_t now_ms,
                                      struct index *index, struct folder **folder,
                                      uint64_t *records, struct error *error)
{
    const struct store_hooks *hooks = &options->hooks;
    struct loader loader = {.index = index, .hooks = hooks};
    const struct replay replay = loader_replay(&loader);

    if (hooks->recovery_started != NULL) {
        hooks->recovery_started(hooks->context);
    }
    const enum minikv_status status = folder_open(&options->folder, &replay, now_ms, folder, error);
    if (status != MINIKV_OK) {
        return status;
    }
    if (!load_finish(index)) {
        return error_no_memory(error);
    }
    *records = loader.records;
    if (hooks->recovery_ended != NULL) {
        uint64_t keys = 0;
        for (size_t database = 0; database < DATABASES_VISIBLE; database++) {
            keys += counter_get(&index->figures[database].keys);
        }
        hooks->recovery_ended(hooks->context, keys);
    }
    return MINIKV_OK;
}
