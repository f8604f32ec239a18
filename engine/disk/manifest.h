/* The manifest says which files make up the store. Replacing it is the one step at which a new
 * snapshot or segment starts to count, and an old one stops. One thread at a time. */
#ifndef MINIKV_DISK_MANIFEST_H
#define MINIKV_DISK_MANIFEST_H

#include "engine/disk/data_file.h"

/* One way to rebuild the data: a snapshot, and then every segment from `first_segment` on. */
struct generation {
    uint64_t snapshot; /* 0 for an empty start */
    uint64_t first_segment;
};

struct log_position {
    uint64_t segment;
    uint64_t offset;
};

static inline bool log_position_precedes(struct log_position a, struct log_position b)
{
    return a.segment != b.segment ? a.segment < b.segment : a.offset < b.offset;
}

struct manifest {
    uint64_t store_id;
    int64_t time_ms;
    struct generation current;
    /* What `current` superseded. If its first_segment is 0, no log leads from it to the present:
     * its snapshot, if any, is kept for an operator, and is never fallen back on. */
    struct generation spare;
    uint64_t last_segment;       /* current.first_segment - 1 when there is no log */
    struct log_position durable; /* the log is known to have reached the disk up to here */
};

/* The lowest segment that is kept. */
uint64_t manifest_first_kept(const struct manifest *manifest);

enum minikv_status manifest_read(const struct medium *medium, struct manifest *manifest,
                                 struct error *error);

/* After a failure, either manifest may be the one on disk. Takes the store id from `medium`. */
enum minikv_status manifest_write(const struct medium *medium, const struct manifest *manifest,
                                  int64_t now_ms, struct error *error);

/* Deletes the snapshots and segments that the manifest does not name. It must be on disk. */
void manifest_sweep(const struct medium *medium, const struct manifest *manifest);

#endif
