/* Writing. The writer thread lends a `struct txn` to each job that it runs; nothing here may be
 * called elsewhere.
 *
 * A write shows at once in txn_view, and to everybody else when the group commits. All writes of
 * one job commit together or not at all. A write that fails has changed nothing, and leaves its
 * cause in txn_error; to undo the ones before it, roll back to a savepoint. An entry that the view
 * has returned stays valid until the job's `run` returns, whatever is written meanwhile.
 *
 * Any write can fail with MINIKV_NO_MEMORY, MINIKV_READ_ONLY or MINIKV_BATCH_TOO_BIG; one that
 * stores a key or a value also with MINIKV_KEY_TOO_LARGE or MINIKV_VALUE_TOO_LARGE. */
#ifndef MINIKV_STORE_TXN_H
#define MINIKV_STORE_TXN_H

#include "engine/base/error.h"
#include "engine/store/view.h"

struct txn;

const struct view *txn_view(const struct txn *txn);

/* Why the last write failed. Code that builds on these writes reports its own failures here too. */
struct error *txn_error(struct txn *txn);

struct savepoint {
    uint64_t sequence;
    size_t log_size;
};

/* Starts one transaction of the job (a command, an EXEC, a script): time may move on, and
 * max-batch-size counts from here. Returns the savepoint that undoes it. */
struct savepoint txn_begin(struct txn *txn);

/* A savepoint within a transaction. */
struct savepoint txn_save(const struct txn *txn);
bool txn_changed_since(const struct txn *txn, struct savepoint savepoint);
void txn_rollback(struct txn *txn, struct savepoint savepoint);

/* Call before a transaction that may add data. Evicts until the store is within maxmemory, or
 * fails with MINIKV_FULL. */
enum minikv_status txn_make_room(struct txn *txn);

/* Replaces whatever the key holds. */
enum minikv_status txn_set(struct txn *txn, uint8_t database, struct bytes key,
                           enum minikv_type type, struct bytes value, int64_t deadline_ms);

/* Overwrites or extends a string, creating it if missing; a gap reads as zeros. It keeps its
 * deadline and becomes a blob. Costs what it changes. MINIKV_TYPE_MISMATCH on a container. */
enum minikv_status txn_write_at(struct txn *txn, uint8_t database, struct bytes key, size_t offset,
                                struct bytes data);

/* These three return MINIKV_NOT_FOUND, without touching txn_error, if the key (for txn_copy, the
 * source) is missing or expired. txn_copy replaces the target, and copies the deadline too. */
enum minikv_status txn_delete(struct txn *txn, uint8_t database, struct bytes key);
enum minikv_status txn_set_deadline(struct txn *txn, uint8_t database, struct bytes key,
                                    int64_t deadline_ms);
enum minikv_status txn_copy(struct txn *txn, uint8_t source_database, struct bytes source,
                            uint8_t database, struct bytes key);

/* Sets one member of a container, creating that if it is missing; it keeps its deadline. Costs the
 * logarithm of its size. MINIKV_TYPE_MISMATCH if the key is of another type. */
enum minikv_status txn_set_member(struct txn *txn, uint8_t database, struct bytes key,
                                  enum minikv_type type, struct member member);

/* The key goes with its last member. MINIKV_NOT_FOUND as above, if the key or the member is
 * missing; MINIKV_TYPE_MISMATCH on a string. */
enum minikv_status txn_delete_member(struct txn *txn, uint8_t database, struct bytes key,
                                     struct bytes name);

/* The same for one or more members as one write, which takes far less memory than a write for each.
 * `pairs` are a name, its value, a name... Deleting is MINIKV_NOT_FOUND only if all are missing. */
enum minikv_status txn_set_members(struct txn *txn, uint8_t database, struct bytes key,
                                   enum minikv_type type, const struct bytes *pairs, size_t count);
enum minikv_status txn_delete_members(struct txn *txn, uint8_t database, struct bytes key,
                                      const struct bytes *names, size_t count);

/* Empties a database in constant time; its memory is freed in the background. */
enum minikv_status txn_flush(struct txn *txn, uint8_t database);

/* A set of watched keys. NULL is the empty set. The caller keeps the pointer, and must clear it
 * (which takes a job) before forgetting it; closing the store frees those that are left. */
struct watch;

enum {
    WATCH_KEY_LIMIT = 65536 /* in one set; MINIKV_BATCH_TOO_BIG beyond it */
};

enum minikv_status txn_watch(struct txn *txn, struct watch **set, uint8_t database,
                             struct bytes key);

/* Whether any key of the set has been written, removed or has expired since it was added. Ask
 * before the transaction writes. */
bool txn_watch_is_broken(struct txn *txn, const struct watch *set);
void txn_unwatch(struct txn *txn, struct watch **set);

#endif
