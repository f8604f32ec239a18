#include "engine/store/export.h"

#include "engine/store/walk.h"

enum {
    KEYS_PER_VIEW = 4096
};

/* Adds the records of the current entry, until it or the block runs out. */
static enum minikv_status add_current(struct exporter *exporter, struct error *error)
{
    enum minikv_status status = MINIKV_OK;
    while (status == MINIKV_OK && exporter->current != NULL &&
           !folder_snapshot_is_full(exporter->file)) {
        const bool starts_key = exporter->cursor.records == 0;
        struct record record;
        if (effect_describe(exporter->current, exporter->database, &exporter->cursor, &record)) {
            status = folder_snapshot_add(exporter->file, &record, starts_key, error);
            exporter->records++;
        } else {
            exporter->current = NULL;
        }
    }
    return status;
}

static enum minikv_status add_keys(struct exporter *exporter, const struct view *view,
                                   struct error *error)
{
    struct range rest = {0};
    if (exporter->has_position) {
        rest = range_after(rest, buffer_bytes(&exporter->position));
    }
    struct walk walk;
    walk_start(&walk, view, exporter->database, rest, KEYS_PER_VIEW);
    while (exporter->current == NULL && (exporter->current = walk_next(&walk)) != NULL) {
        exporter->cursor = (struct effect_cursor){0};
        const enum minikv_status status = add_current(exporter, error);
        if (status != MINIKV_OK) {
            return status;
        }
    }
    exporter->has_position = exporter->current != NULL || !walk_is_finished(&walk);
    if (!exporter->has_position) {
        exporter->database++;
    } else if (!buffer_assign(&exporter->position, walk_position(&walk))) {
        return error_no_memory(error);
    }
    return MINIKV_OK;
}

enum minikv_status export_continue(struct exporter *exporter, struct error *error)
{
    enum minikv_status status = add_current(exporter, error);
    if (status == MINIKV_OK && exporter->current == NULL) {
        struct view view;
        struct view pinned;
        view_open(&view, exporter->store, exporter->reader);
        view_recall(&view, exporter->pin, &pinned);
        status = add_keys(exporter, &pinned, error);
        view_end(&view);
    }
    if (status == MINIKV_OK && folder_snapshot_is_full(exporter->file)) {
        status = folder_snapshot_drain(exporter->file, error);
    }
    return status;
}
