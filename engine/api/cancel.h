/* Tokens and deadlines: how long one call may go on. Any thread. */
#ifndef MINIKV_API_CANCEL_H
#define MINIKV_API_CANCEL_H

#include "engine/minikv.h"

struct patience {
    const struct minikv_cancel *cancel; /* or NULL */
    int64_t deadline_ns;                /* by the stopwatch; 0 for none */
};

/* Returns `cancel`, which may be NULL. */
struct minikv_cancel *cancel_retain(struct minikv_cancel *cancel);

/* For a call that begins now. */
struct patience patience_begin(const struct minikv_cancel *cancel, uint64_t timeout_ms);

static inline bool patience_is_endless(const struct patience *patience)
{
    return patience->cancel == NULL && patience->deadline_ns == 0;
}

/* MINIKV_OK, MINIKV_CANCELLED or MINIKV_DEADLINE_EXCEEDED. It leaves the thread's error alone. */
enum minikv_status patience_check(const struct patience *patience);

/* How long a waiting thread may sleep before it checks again. */
int64_t patience_nap_ns(const struct patience *patience);

#endif
