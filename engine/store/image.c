#include "engine/store/image.h"

#include "engine/index/load.h"
#include "engine/store/effect.h"
#include "engine/store/walk.h"

enum {
    KEYS_PER_REPORT = 64 * 1024
};

enum minikv_status image_create(struct image *image, const struct store_hooks *hooks,
                                int64_t now_ms, struct error *error)
{
    *image = (struct image){.now_ms = now_ms, .hooks = *hooks};
    /* The keys may have been chosen by a stranger, but not knowing this moment. */
    const uint64_t secret = (uint64_t)clock_stopwatch_ns() ^ (uintptr_t)image;
    image->loader = (struct loader){.index = index_create(secret), .hooks = &image->hooks};
    image->replay = loader_replay(&image->loader);
    return image->loader.index != NULL ? MINIKV_OK : error_no_memory(error);
}

void image_destroy(struct image *image)
{
    if (image->loader.index != NULL) {
        index_destroy(image->loader.index);
    }
    *image = (struct image){0};
}

enum minikv_status image_apply(struct image *image, const struct record *record,
                               struct error *error)
{
    assert(!image->sealed);
    return image->replay.apply(image->replay.context, record, 1, error);
}

enum minikv_status image_apply_encoded(struct image *image, struct bytes records,
                                       struct error *error)
{
    enum minikv_status status = MINIKV_OK;
    for (struct record record; status == MINIKV_OK && record_decode(&records, &record);) {
        status = image_apply(image, &record, error);
    }
    return status;
}

void image_reach_time(struct image *image, int64_t time_ms)
{
    image->now_ms = time_ms > image->now_ms ? time_ms : image->now_ms;
}

static void report_progress(const struct image *image, uint64_t visited)
{
    if (image->hooks.recovery_progress == NULL || visited % KEYS_PER_REPORT != 0) {
        return;
    }
    uint64_t keys = 0;
    for (size_t database = 0; database < DATABASES; database++) {
        keys += counter_get(&image->loader.index->figures[database].keys);
    }
    image->hooks.recovery_progress(image->hooks.context, visited, keys);
}

enum minikv_status image_visit(struct image *image, struct bytes prefix, image_visitor *visit,
                               void *context, struct error *error)
{
    struct index *index = image->loader.index;
    if (!image->sealed && !load_finish(index)) {
        return error_no_memory(error);
    }
    image->sealed = true;
    const struct view view = {.now_ms = image->now_ms, .sequence = index->sequence, .index = index};
    uint64_t visited = 0;
    for (uint8_t database = 0; database < DATABASES; database++) {
        struct walk walk;
        walk_start(&walk, &view, database, (struct range){.prefix = prefix}, WALK_UNLIMITED);
        for (const struct entry *entry; (entry = walk_next(&walk)) != NULL;) {
            const enum minikv_status status = visit(context, database, entry, error);
            if (status != MINIKV_OK) {
                return status;
            }
            report_progress(image, ++visited);
        }
    }
    return MINIKV_OK;
}

static enum minikv_status add_entry(void *context, uint8_t database, const struct entry *entry,
                                    struct error *error)
{
    struct snapshot_builder *builder = context;
    struct effect_cursor cursor = {0};
    for (struct record record; effect_describe(entry, database, &cursor, &record);) {
        if (snapshot_add(builder, &record, cursor.records == 1, error) != MINIKV_OK ||
            (snapshot_is_full(builder) && snapshot_drain(builder, error) != MINIKV_OK)) {
            return error->status;
        }
    }
    return MINIKV_OK;
}

enum minikv_status image_write(struct image *image, struct snapshot_builder *builder,
                               struct error *error)
{
    return image_visit(image, bytes_of(NULL, 0), add_entry, builder, error);
}

bool image_whole_value(const struct entry *entry, struct buffer *scratch, struct bytes *value)
{
    if (entry_rope(entry) == NULL) {
        *value = entry_inline_value(entry);
        return true;
    }
    const size_t size = entry_value_size(entry);
    scratch->size = 0;
    if (!buffer_reserve(scratch, size)) {
        return false;
    }
    entry_value_read(entry, 0, size, scratch->data);
    *value = bytes_of(scratch->data, size);
    return true;
}
