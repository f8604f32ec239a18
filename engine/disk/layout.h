/* The names in a data folder. Any thread.
 *
 *   LOCK  MANIFEST  wal/wal_000001.log  snapshots/snapshot_000010.kv  backups/  damaged/ */
#ifndef MINIKV_DISK_LAYOUT_H
#define MINIKV_DISK_LAYOUT_H

#include "engine/disk/file.h"

#define LAYOUT_LOCK "LOCK"
#define LAYOUT_MANIFEST "MANIFEST"
#define LAYOUT_UNFINISHED "UNFINISHED" /* there while a first store is being filled */
#define LAYOUT_SEGMENTS "wal"
#define LAYOUT_SNAPSHOTS "snapshots"
#define LAYOUT_BACKUPS "backups"
#define LAYOUT_DAMAGED                                                         \
    "damaged" /* what was cut or passed over; MiniKV never reads or deletes it \
               */

/* The files that are numbered, from 1. */
enum layout_series {
    LAYOUT_SEGMENT,
    LAYOUT_SNAPSHOT,
};

struct file_name layout_name(enum layout_series series, uint64_t number);
struct file_name layout_backup_name(int64_t time_ms);

/* Where to keep what was in the file `name` from `offset` on. */
struct file_name layout_damaged_name(const char *name, uint64_t offset, int64_t now_ms);

typedef void layout_visitor(void *context, enum layout_series series, uint64_t number);

/* Visits the files of a series that are there, in no order. `visit` may remove its file. */
enum minikv_status layout_list(const struct file *folder, enum layout_series series,
                               layout_visitor *visit, void *context, struct error *error);

/* The highest number that is there, or 0. */
enum minikv_status layout_highest(const struct file *folder, enum layout_series series,
                                  uint64_t *number, struct error *error);

/* The size of one file, or 0 if it cannot be had. */
uint64_t layout_size(const struct file *folder, enum layout_series series, uint64_t number);

/* The size of the segments from `first` to `last`, as far as there is no gap. */
uint64_t layout_log_size(const struct file *folder, uint64_t first, uint64_t last);

/* Takes the folder's lock, and holds it until `lock` is closed. To read only, the lock is shared,
 * and a folder that has no lock file is read without one. */
enum minikv_status layout_lock(const struct file *folder, bool read_only, struct file *lock,
                               struct error *error);

/* Removes what a crash left half written, and no file that MiniKV did not name. */
void layout_remove_temporaries(const struct file *folder);

#endif
