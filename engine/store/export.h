/* Writing what a pin sees to a snapshot or a backup, a block at a time. The snapshot helper's. */
#ifndef MINIKV_STORE_EXPORT_H
#define MINIKV_STORE_EXPORT_H

#include "engine/store/effect.h"
#include "engine/store/store.h"
#include "engine/store/view.h"

struct exporter {
    struct store *store;
    struct reader *reader;
    const struct pin *pin; /* firm, so the entries that it sees outlive any one view */
    struct snapshot_writer *file;

    uint8_t database; /* DATABASES once all is added */
    bool has_position;
    struct buffer position;      /* the last key examined in that database */
    const struct entry *current; /* partly added, or NULL */
    struct effect_cursor cursor;
    uint64_t records;
};

/* Adds a block's worth, or less, and writes it out. */
enum minikv_status export_continue(struct exporter *exporter, struct error *error);

static inline bool export_is_complete(const struct exporter *exporter)
{
    return exporter->database == DATABASES;
}

#endif
