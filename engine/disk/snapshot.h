/* A snapshot or a backup: every key, in order, in blocks that are each a frame. The header counts
 * the records, so a file that lost its last blocks does not pass. One thread at a time. */
#ifndef MINIKV_DISK_SNAPSHOT_H
#define MINIKV_DISK_SNAPSHOT_H

#include "engine/disk/data_file.h"
#include "engine/disk/replay.h"

struct snapshot_builder {
    struct data_file file;
    struct file_name name;
    struct buffer block; /* headroom, and the records that are not written yet */
    uint64_t size;       /* of the file so far */
    uint64_t synced;
};

/* `number` is 0 for a backup. Close the builder afterwards, whatever has failed: unless
 * snapshot_finish got as far as giving the file its name, that removes it. */
enum minikv_status snapshot_start(const struct medium *medium, const char *name, uint64_t number,
                                  int64_t now_ms, struct snapshot_builder *builder,
                                  struct error *error);
void snapshot_close(struct snapshot_builder *builder);

/* Notes which segment is replayed after this snapshot, so that a lost manifest can be rebuilt. Call
 * it before anything is drained. A backup has no link. */
enum minikv_status snapshot_link(struct snapshot_builder *builder, uint64_t first_segment,
                                 struct error *error);

/* Adding does no I/O: drain whenever the builder is full. */
enum minikv_status snapshot_add(struct snapshot_builder *builder, const struct record *record,
                                bool starts_key, struct error *error);
bool snapshot_is_full(const struct snapshot_builder *builder);
enum minikv_status snapshot_drain(struct snapshot_builder *builder, struct error *error);

/* Puts the file on disk, under its name. */
enum minikv_status snapshot_finish(struct snapshot_builder *builder, struct error *error);

/* Delivers a whole file; `number` is 0 to take any. Damage is MINIKV_CORRUPT, and may come to light
 * after some records have been delivered. */
enum minikv_status snapshot_read(const struct medium *medium, const char *name, uint64_t number,
                                 struct delivery *delivery, struct data_file_header *header,
                                 struct error *error);

#endif
