/* A disk in memory that keeps only what POSIX promises. In a power cut it forgets, tears and
 * reorders the sectors that were not synced, and forgets any of the creates, renames and deletes
 * whose directory was not. It can also fail a chosen call. One thread. */
#ifndef MINIKV_TESTS_CRASH_SIM_DISK_H
#define MINIKV_TESTS_CRASH_SIM_DISK_H

#include "engine/disk/filesystem.h"
#include "tests/crash/sim_file.h"

enum sim_call {
    SIM_OPEN = 1 << 0,
    SIM_READ = 1 << 1, /* also size and list */
    SIM_WRITE = 1 << 2,
    SIM_TRUNCATE = 1 << 3,
    SIM_SYNC = 1 << 4,
    SIM_SYNC_DIRECTORY = 1 << 5,
    SIM_RENAME = 1 << 6,
    SIM_OTHER = 1 << 7, /* remove, make_directory, reserve, lock and random */
    SIM_ANY_CALL = (1 << 8) - 1,
};

/* The `nth` of the chosen calls fails, from 1, and `count` of them in all. A write that fails may
 * have been preceded by a short one. */
struct sim_fault {
    unsigned calls;
    uint64_t nth;
    uint64_t count;
    int code;
};

/* Syncs that report success and do nothing, as if the engine had left them out. */
enum sim_omission {
    SIM_OMIT_NOTHING,
    SIM_OMIT_LOG_SYNC,
    SIM_OMIT_SNAPSHOT_SYNC,
    SIM_OMIT_MANIFEST_SYNC,
    SIM_OMIT_DIRECTORY_SYNC,
};

struct sim_controls {
    struct sim_fault fault;
    enum sim_omission omission;
    bool fitful; /* calls are often interrupted, and reads and writes short */
    /* Called after each call that changed something. May be NULL. */
    void (*on_step)(void *context);
    void *context;

    uint64_t calls; /* of those that the fault counts */
    uint64_t faults_fired;
    uint64_t syncs_failed; /* of files */
};

struct sim_disk;

struct sim_disk *sim_disk_create(uint64_t seed);
void sim_disk_destroy(struct sim_disk *disk);
const struct filesystem *sim_disk_filesystem(struct sim_disk *disk);
struct sim_controls *sim_disk_controls(struct sim_disk *disk);
size_t sim_disk_open_handles(const struct sim_disk *disk);

/* New disks, with no open handle and cleared controls: this one as it would be after the process
 * is killed, which loses nothing yet, and after a power cut. */
struct sim_disk *sim_disk_after_kill(const struct sim_disk *disk, struct rng *rng);
struct sim_disk *sim_disk_after_power_cut(const struct sim_disk *disk, struct rng *rng);

/* The path of the `index`th file, or NULL if there are no more. */
const char *sim_disk_path(const struct sim_disk *disk, size_t index);

/* A file, created if missing, for a test to read or change behind the engine's back. */
struct sim_file *sim_disk_file(struct sim_disk *disk, const char *path);

/* Puts everything on disk, as a machine does that stays up for a while. */
void sim_disk_settle(struct sim_disk *disk);

#endif
