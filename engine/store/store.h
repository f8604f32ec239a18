/* A store: the index, the folder behind it, and the threads that keep the two in step.
 *
 * Reads go through view.h on the caller's thread. Everything else is a job for the writer. */
#ifndef MINIKV_STORE_STORE_H
#define MINIKV_STORE_STORE_H

#include "engine/base/clock.h"
#include "engine/base/histogram.h"
#include "engine/base/limits.h"
#include "engine/disk/folder.h"
#include "engine/index/eviction_policy.h"

struct store;
struct txn;

enum sync_mode {
    SYNC_EVERY_SECOND,
    SYNC_ALWAYS,
    SYNC_ON_REQUEST,
};

enum {
    SAVE_RULE_LIMIT = 16
};

/* Take a snapshot once this long has passed since the last one, with this many changes made. */
struct save_rule {
    uint64_t seconds;
    uint64_t changes;
};

/* What can be changed while the store is open. */
struct store_settings {
    enum sync_mode sync_mode;
    uint64_t max_key_size;
    uint64_t max_value_size;
    uint64_t max_batch_size;
    uint64_t wal_max_size;
    uint64_t snapshot_interval_s; /* 0 for none */
    struct save_rule save_rules[SAVE_RULE_LIMIT];
    size_t save_rule_count;
    uint64_t max_memory; /* 0 for no limit */
    enum eviction_policy eviction_policy;
};

enum removal_cause {
    REMOVAL_EXPIRED,
    REMOVAL_EVICTED,
};

/* Any of these may be NULL. None may wait for the store. */
struct store_hooks {
    void *context;
    /* On the thread that opens the store. */
    void (*recovery_started)(void *context);
    void (*recovery_progress)(void *context, uint64_t bytes_done, uint64_t bytes_total);
    /* Asked between batches of records. Any status but MINIKV_OK ends the opening with it. */
    enum minikv_status (*recovery_may_continue)(void *context, struct error *error);
    void (*recovery_ended)(void *context, uint64_t keys);
    /* On the writer. `failure` is NULL after a success. */
    void (*compaction_started)(void *context);
    void (*compaction_ended)(void *context, uint64_t bytes_before, uint64_t bytes_after,
                             const struct error *failure);
    /* On the writer, after the commit and before its jobs are done. `sequence` places the removal
     * among the savepoints of those jobs. */
    void (*key_removed)(void *context, uint8_t database, struct bytes key, enum removal_cause cause,
                        uint64_t sequence);
    /* On the writer, at least ten times a second under max_memory. Returns the process's resident
     * bytes, so that max_memory can cover what lies outside the index; `freed` says that the index
     * has shrunk, and that this is a good time to give memory back to the system first. */
    uint64_t (*measure_memory)(void *context, bool freed);
};

struct store_options {
    struct folder_options folder; /* a NULL path makes a store that has no files */
    struct store_settings settings;
    struct store_hooks hooks;
    bool compact_on_open;
    const struct clock *clock; /* NULL for the system's */
    bool stepped;              /* start no thread: the caller drives them with store_step */
    uint64_t seed;             /* for hashing and sampling; 0 for a random one */
};

/* The defaults: logged, synced every second, with no path. */
struct store_options store_default_options(void);

/* Recovers the folder and starts the threads, with all signals blocked in them. */
enum minikv_status store_open(const struct store_options *options, struct store **store,
                              struct error *error);

/* Finishes the jobs submitted so far, gives up a compaction under way, syncs, and frees the store
 * even if that fails. With `save`, a store that has a folder but no log takes a last snapshot if
 * anything has changed. No view may be open, and no other call under way. */
enum minikv_status store_close(struct store *store, bool save, struct error *error);

/* Any thread. Holds for jobs submitted afterwards. */
void store_configure(struct store *store, const struct store_settings *settings);

/* What a job waits for, once its writes have committed, before it is done. */
enum job_goal {
    JOB_COMMIT,  /* nothing more */
    JOB_SYNC,    /* all writes so far are on disk; without a log, that takes a snapshot */
    JOB_COMPACT, /* a snapshot of all writes so far is in place */
    JOB_BACKUP,  /* a backup of all writes so far is in place */
};

struct job_result {
    const struct error *failure; /* NULL after a success */
    const char *file;            /* JOB_BACKUP: its path within the folder */
};

/* Work for the writer. The submitter embeds it in a struct of its own, and leaves it alone until
 * `done` is called. Both functions run on the writer, so neither may wait. */
struct job {
    void (*run)(struct job *job, struct txn *txn); /* may be NULL */
    /* If a JOB_COMMIT failed, all that `run` wrote is undone, and what it read may never have been
     * true. `result` lasts until the call returns. */
    void (*done)(struct job *job, const struct job_result *result);
    enum job_goal goal;
    struct job *next; /* the store's */
};

/* Any thread, the writer included. Jobs run in the order of submission. The queue has no limit of
 * its own because it allocates nothing: it is as long as the callers have jobs. */
void store_submit(struct store *store, struct job *job);

/* Any thread. Asks for a compaction and does not wait. MINIKV_BUSY if one is already asked for or
 * under way; MINIKV_READ_ONLY or MINIKV_UNSUPPORTED if this store writes no files. */
enum minikv_status store_request_compaction(struct store *store, struct error *error);

enum store_thread {
    STORE_WRITER,
    STORE_SYNC_HELPER,
    STORE_SNAPSHOT_HELPER,
};

/* For a `stepped` store: does one step of that thread's work. False if it had none. */
bool store_step(struct store *store, enum store_thread thread);

struct database_stats {
    uint64_t keys;
    uint64_t keys_with_deadline;
    uint64_t average_ttl_ms;
};

/* Counts run from the opening of the store. */
struct store_stats {
    struct database_stats databases[DATABASES];
    struct folder_stats folder;

    uint64_t memory_bytes;  /* entries, bodies and tables */
    uint64_t dataset_bytes; /* entries and bodies alone */
    uint64_t version_bytes; /* superseded versions that a view may still need */
    uint64_t pins;
    uint64_t pins_revoked;

    uint64_t hits;
    uint64_t misses;
    uint64_t expired_on_read;
    uint64_t writes;
    uint64_t deletes;
    uint64_t expired;
    uint64_t evicted;
    uint64_t commits;
    uint64_t writer_turns; /* grows several times a second while the writer is alive */

    uint64_t changes_since_snapshot;
    uint64_t compactions;
    uint64_t compaction_dropped; /* log and snapshot records that compactions made unnecessary */
    int64_t last_compaction_ms;  /* Unix time at which one last succeeded, or 0 */
    int64_t last_compaction_duration_ms; /* or -1 */
    bool compacting;
    bool last_compaction_failed;
    bool last_write_failed;
    bool sync_failed; /* writes are refused until a restart */

    struct histogram_summary sync_latency;
};

/* Any thread, the writer included. */
void store_stats(struct store *store, struct store_stats *stats);

#endif
