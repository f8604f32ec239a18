/* Where the readers of snapshots and logs deliver what they read, and how they batch it. */
#ifndef MINIKV_DISK_REPLAY_H
#define MINIKV_DISK_REPLAY_H

#include "engine/base/error.h"
#include "engine/disk/record.h"

struct frame;
struct frame_reader;

/* Every function is called on the thread that reads. */
struct replay {
    void *context;
    /* Forget everything so far: the snapshot is damaged, and an older one follows. */
    enum minikv_status (*reset)(void *context, struct error *error);
    /* A hint before a snapshot's records: it holds this many keys. Never more than its size
     * makes possible. May be NULL. */
    void (*expect)(void *context, uint64_t keys);
    /* The next records, all verified. The bytes last until the call returns. */
    enum minikv_status (*apply)(void *context, const struct record *records, size_t count,
                                struct error *error);
    /* Called every few megabytes. May be NULL. */
    void (*progress)(void *context, uint64_t bytes_done, uint64_t bytes_total);
};

enum {
    REPLAY_BATCH = 256 /* the most records in one call of `apply` */
};

/* A replay under way. Set the first two, and zero the rest. */
struct delivery {
    const struct replay *replay;
    uint64_t bytes_total;

    uint64_t bytes_done;
    uint64_t bytes_reported;
    uint64_t records; /* taken so far */
    size_t waiting;
    struct record batch[REPLAY_BATCH];
};

/* Takes the records in the body of the frame that `reader` has just read. Small frames share a
 * batch, as long as the reader keeps their bytes: flush before any other use of the reader than
 * reading the next frame. */
enum minikv_status delivery_take(struct delivery *delivery, const struct frame_reader *reader,
                                 const struct frame *frame, struct bytes body, struct error *error);
enum minikv_status delivery_flush(struct delivery *delivery, struct error *error);

#endif
