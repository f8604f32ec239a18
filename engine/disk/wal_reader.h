/* Reads the log: its segments in order, as one stream, up to the first thing that is not a frame.
 * It changes no file. One thread at a time.
 *
 * What a power cut can do to a log is limited. It harms only what was not synced, and there it
 * leaves sectors unwritten or the file short; it does not flip bits in front of good frames. Damage
 * that fits this is a torn tail, and nothing after it was promised. Any other may have taken
 * acknowledged writes with it. */
#ifndef MINIKV_DISK_WAL_READER_H
#define MINIKV_DISK_WAL_READER_H

#include "engine/disk/manifest.h"
#include "engine/disk/replay.h"

enum wal_ending {
    WAL_WHOLE, /* nothing but zeros follows */
    WAL_TORN,
    WAL_DAMAGED,
};

struct wal_extent {
    uint64_t first_segment;
    uint64_t last_segment;
    struct log_position durable; /* as in the manifest */
};

/* Where the good part of a log ends. */
struct wal_tail {
    struct log_position end;
    uint64_t previous_end; /* of the segment before that one; 0 if it was not read */
    uint64_t bytes;        /* in all segments, up to the end */
    int64_t time_ms;       /* of the last frame; 0 if there is none */
    enum wal_ending ending;
    struct error damage; /* unless it is whole: what is wrong at the end */
};

/* Delivers every group before the tail; the extent has at least one segment. Damage to frames is
 * reported in `tail`. MINIKV_CORRUPT is for what cutting would not mend: a segment that is missing
 * or has a bad header, or a frame that is malformed behind good checksums. */
enum minikv_status wal_read(const struct medium *medium, struct wal_extent extent,
                            struct delivery *delivery, struct wal_tail *tail, struct error *error);

#endif
