/* A data folder on the real file system, and a transcript of what opening it replays. */
#ifndef MINIKV_TESTS_UNIT_FOLDER_FIXTURE_H
#define MINIKV_TESTS_UNIT_FOLDER_FIXTURE_H

#include "engine/disk/folder.h"

#define SEGMENT_1 "wal/wal_000001.log"
#define SEGMENT_2 "wal/wal_000002.log"
#define SNAPSHOT_1 "snapshots/snapshot_000001.kv"
#define SNAPSHOT_2 "snapshots/snapshot_000002.kv"

enum {
    FIXTURE_TIME_MS = 1000
};

struct fixture {
    struct folder_options options; /* logged, unless the test changes it */
    struct folder *folder;
    struct error error;
    struct buffer keys;   /* of the records replayed, run together */
    struct buffer values; /* likewise */
    struct buffer warnings;
    uint64_t expected_keys;
    uint64_t batches;
};

/* Lives as long as the test. Its folder does not exist yet. */
struct fixture *fixture_create(void);

/* Adds to the transcript. */
struct replay fixture_replay(struct fixture *fixture);

enum minikv_status fixture_try_open(struct fixture *fixture);

/* Opens it, and checks the keys that were replayed. */
void fixture_open(struct fixture *fixture, const char *keys);
void fixture_close(struct fixture *fixture);

/* Leaves the files as kill -9 would. */
void fixture_kill(struct fixture *fixture);

/* Checks that opening fails with `words` in the message, and changes no file. */
void fixture_expect_refusal(struct fixture *fixture, enum minikv_status status, const char *words);

/* Logs one group, with a record for each letter of `keys`. */
enum minikv_status fixture_try_append(struct fixture *fixture, const char *keys, struct bytes value,
                                      bool sync);
void fixture_append(struct fixture *fixture, const char *keys, bool sync);

void fixture_switch(struct fixture *fixture);

/* Writes a snapshot with a record for each letter of `keys`, and returns its name. */
const char *fixture_snapshot(struct fixture *fixture, enum snapshot_purpose purpose,
                             const char *keys, struct bytes value);
void fixture_compact(struct fixture *fixture, const char *keys);

struct folder_stats fixture_stats(const struct fixture *fixture);
bool fixture_warned(const struct fixture *fixture, const char *words);

/* Files, by their name within the folder. */
const char *fixture_path(const struct fixture *fixture, const char *name);
struct bytes fixture_read(const struct fixture *fixture, const char *name);
bool fixture_has(const struct fixture *fixture, const char *name);
void fixture_cut(const struct fixture *fixture, const char *name, size_t size);
void fixture_flip(const struct fixture *fixture, const char *name, size_t offset);
void fixture_zero(const struct fixture *fixture, const char *name, size_t from, size_t to);

#endif
