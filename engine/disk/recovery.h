/* Bringing a locked folder back, in two parts. The first reads, and either refuses or finds out
 * what has to be mended. The second mends, in an order that a crash may interrupt anywhere. */
#ifndef MINIKV_DISK_RECOVERY_H
#define MINIKV_DISK_RECOVERY_H

#include "engine/base/logger.h"
#include "engine/disk/wal_reader.h"

struct recovery {
    /* Set these, and zero the rest. */
    struct medium *medium; /* gets its store id */
    const struct logger *logger;
    bool truncate_damage;

    bool is_new;              /* the folder holds no store */
    struct manifest manifest; /* as it is once mended */
    uint64_t bad_snapshot;    /* the one that was passed over, or 0 */
    int64_t snapshot_time_ms;
    struct wal_tail tail; /* once mended, in the last segment; all zeros if there is no log */
};

/* Replays the store and changes nothing. */
enum minikv_status recovery_read(struct recovery *recovery, const struct replay *replay,
                                 struct error *error);

/* Afterwards, the folder holds what was replayed and no more, and all of it is on disk. */
enum minikv_status recovery_mend(struct recovery *recovery, int64_t now_ms, struct error *error);

#endif
