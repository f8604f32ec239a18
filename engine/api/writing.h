/* Handing a job to the writer, and waiting for it. Whatever fails has set the thread's error. */
#ifndef MINIKV_API_WRITING_H
#define MINIKV_API_WRITING_H

#include "engine/api/handle.h"
#include "engine/store/txn.h"

/* Runs on the writer while the caller waits, so `context` may lie on the caller's stack. If it
 * fails, with the cause in txn_error, its writes are undone. What it has put in `context` holds
 * only if the whole call succeeds, since the commit comes afterwards. */
typedef enum minikv_status write_step(struct txn *txn, uint8_t database, void *context);

enum write_kind {
    WRITE_ADDS,    /* refused above max_memory */
    WRITE_REMOVES, /* or changes only a deadline */
};

enum minikv_status writing_run(const struct minikv *db, enum write_kind kind, write_step *step,
                               void *context);

/* Waits for JOB_SYNC or JOB_COMPACT. */
enum minikv_status writing_reach(const struct minikv *db, enum job_goal goal);

/* MINIKV_OK for MINIKV_NOT_FOUND: what is already gone counts as deleted. */
static inline enum minikv_status writing_ignore_missing(enum minikv_status status)
{
    return status == MINIKV_NOT_FOUND ? MINIKV_OK : status;
}

/* MINIKV_INVALID_ARGUMENT unless it is positive. */
enum minikv_status writing_check_ttl(int64_t ttl_ms);

/* The deadline for a time to live, or NO_DEADLINE for 0. */
int64_t writing_deadline(const struct txn *txn, int64_t ttl_ms);

#endif
