/* Appends to the log, and syncs it.
 *
 * Appending and switching are the writer's. Syncing and preparing may be done by other threads
 * meanwhile. A switch does not sync: the old segment is retired, and the next sync finishes it
 * before it touches the new one. Sync before a segment is listed, so that at most one is retired.
 */
#ifndef MINIKV_DISK_WAL_WRITER_H
#define MINIKV_DISK_WAL_WRITER_H

#include "engine/disk/manifest.h"

struct wal;

/* Puts an empty segment on disk. It counts once a manifest lists it. */
enum minikv_status wal_create_segment(const struct medium *medium, uint64_t number, int64_t now_ms,
                                      struct error *error);

/* Goes on at `end`. The log must end there, and be on disk. `previous_end` is that of the segment
 * before, or 0 if it is not known. */
enum minikv_status wal_open(const struct medium *medium, struct log_position end,
                            uint64_t previous_end, uint64_t preallocate_bytes, struct wal **wal,
                            struct error *error);

/* Syncs, and adds the closing frame if there is room for it. */
enum minikv_status wal_finish(struct wal *wal, int64_t now_ms, struct error *error);
void wal_free(struct wal *wal);

/* As folder_append and folder_sync. */
enum minikv_status wal_append(struct wal *wal, struct buffer *group, int64_t now_ms, bool sync,
                              struct error *error);
enum minikv_status wal_sync(struct wal *wal, struct error *error);

/* Opens the listed, empty segment that follows the active one, for wal_switch to go on in. */
enum minikv_status wal_prepare(struct wal *wal, struct error *error);
enum minikv_status wal_switch(struct wal *wal, int64_t now_ms, struct error *error);

/* Any thread. Bytes count from wal_open. */
struct wal_state {
    uint64_t active_segment;
    struct log_position durable;
    uint64_t bytes;
    uint64_t bytes_before_active;
    bool failed;
};

struct wal_state wal_state(struct wal *wal);

#endif
