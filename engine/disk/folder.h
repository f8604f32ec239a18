/* A data folder: its lock, manifest, log and snapshots, and the order in which they are synced.
 *
 * The folder starts no thread. The store calls it from three, named at each function: the writer,
 * the sync helper and the snapshot helper. A call from one may overlap calls from the others, and
 * the writer waits for a helper's I/O only when it must sync as well. A call that succeeds leaves
 * `error` alone.
 *
 * A compaction is these steps, each after the one before:
 *
 *   folder_prepare_segment   snapshot helper   the next segment exists and the manifest lists it
 *   folder_switch_segment    writer            appends go there; the store pins a view
 *   folder_snapshot_begin    snapshot helper
 *   folder_snapshot_add      snapshot helper   the pinned view, in order
 *   folder_snapshot_commit   snapshot helper   it is current, and what it supersedes is deleted
 *
 * Any step may fail, and the next compaction starts again from the first. */
#ifndef MINIKV_DISK_FOLDER_H
#define MINIKV_DISK_FOLDER_H

#include "engine/base/error.h"
#include "engine/base/logger.h"
#include "engine/disk/replay.h"

struct filesystem;
struct folder;
struct snapshot_writer;

struct folder_options {
    const char *path;                    /* created, with its parents, if missing */
    const struct filesystem *filesystem; /* NULL for the real one */
    struct logger logger;
    bool read_only;             /* change no file, even to cut a torn tail */
    bool logged;                /* false: snapshots only, though a log that is there is replayed */
    bool truncate_damage;       /* cut the log at damage instead of refusing to open */
    uint64_t preallocate_bytes; /* how far ahead of its end the log reserves space */
    bool compress;
    const char *encryption_key_file; /* or NULL */
};

struct folder_stats {
    uint64_t wal_bytes;                /* in all segments that are kept */
    uint64_t wal_bytes_since_snapshot; /* what a restart would replay */
    uint64_t wal_segments;
    uint64_t snapshot_bytes; /* of the current snapshot */
    uint64_t snapshot_count; /* kept on disk */
    int64_t snapshot_time_ms;
    uint64_t checksum_failures; /* met by recovery */
    int64_t recovered_time_ms;  /* the timestamp of the last thing that recovery read */
    bool needs_snapshot;        /* recovery fell back, so there is no spare until the next one */
    bool sync_failed;           /* the log takes no more appends until it is opened again */
};

/* Locks the folder and replays it. On any refusal no data file has changed. MINIKV_NOT_FOUND if it
 * is to be read only and holds no store. */
enum minikv_status folder_open(const struct folder_options *options, const struct replay *replay,
                               int64_t now_ms, struct folder **folder, struct error *error);

/* Syncs the log, ends it with a closing record, unlocks and frees. The folder is gone even if this
 * fails. No other call may be under way. */
enum minikv_status folder_close(struct folder *folder, int64_t now_ms, struct error *error);

/* Any thread. */
void folder_stats(struct folder *folder, struct folder_stats *stats);

enum {
    /* A group's buffer starts with this many bytes for the folder to fill in, so that its records
     * are encoded once and written once. */
    FOLDER_GROUP_HEADROOM = 64,
};
#define FOLDER_GROUP_SIZE_LIMIT ((size_t)2047 * 1024 * 1024)

/* Writer. Logs a group with one write, to be replayed whole or not at all, and with `sync` puts it
 * on disk as well. After a failure the group will not be replayed, and a later one may succeed.
 * The content of `group` is undefined afterwards. */
enum minikv_status folder_append(struct folder *folder, struct buffer *group, int64_t now_ms,
                                 bool sync, struct error *error);

/* Sync helper. Puts every group appended before the call on disk; costs nothing if they are. Once
 * a sync of the log has failed, this and folder_append fail for good. */
enum minikv_status folder_sync(struct folder *folder, struct error *error);

/* The steps of a compaction. The first two do nothing in a folder that is not logged. */
enum minikv_status folder_prepare_segment(struct folder *folder, int64_t now_ms,
                                          struct error *error);
enum minikv_status folder_switch_segment(struct folder *folder, int64_t now_ms,
                                         struct error *error);

enum snapshot_purpose {
    SNAPSHOT_COMPACTION,
    SNAPSHOT_BACKUP, /* a file of its own under backups/; needs no switch and supersedes nothing */
};

enum {
    FOLDER_NAME_SIZE = 64
};

enum minikv_status folder_snapshot_begin(struct folder *folder, enum snapshot_purpose purpose,
                                         int64_t now_ms, struct snapshot_writer **writer,
                                         struct error *error);

/* Keys come in order of database, then bytes. A key is one record, or several in a row of which
 * only the first has `starts_key`. */
enum minikv_status folder_snapshot_add(struct snapshot_writer *writer, const struct record *record,
                                       bool starts_key, struct error *error);

/* Whether enough has been added that it is time for folder_snapshot_drain. Adding does no I/O, so
 * that the store can add within a read section and drain outside it. */
bool folder_snapshot_is_full(const struct snapshot_writer *writer);
enum minikv_status folder_snapshot_drain(struct snapshot_writer *writer, struct error *error);

/* Both free the writer, whatever comes of them. `name` gets the path within the folder. */
enum minikv_status folder_snapshot_commit(struct snapshot_writer *writer,
                                          char name[FOLDER_NAME_SIZE], struct error *error);
void folder_snapshot_abandon(struct snapshot_writer *writer);

#endif
