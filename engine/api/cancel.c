/* A token is polled, not signalled: it needs no list of who waits, and so no lock. */
#include "engine/api/cancel.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "engine/api/failure.h"
#include "engine/base/clock.h"

enum {
    NS_PER_MS = 1000 * 1000,
    LONGEST_NAP_NS = 10 * NS_PER_MS,
};

struct minikv_cancel {
    atomic_size_t references;
    atomic_bool triggered;
    int64_t deadline_ns;
};

/* A deadline too far off to be counted is none. */
static int64_t deadline_after(uint64_t timeout_ms)
{
    return timeout_ms == 0 || timeout_ms > INT64_MAX / 2 / NS_PER_MS
               ? 0
               : clock_stopwatch_ns() + (int64_t)timeout_ms * NS_PER_MS;
}

enum minikv_status minikv_cancel_create(uint64_t timeout_ms, struct minikv_cancel **cancel)
{
    struct minikv_cancel *created = malloc(sizeof *created);
    if (created == NULL) {
        return failure_plain(MINIKV_NO_MEMORY);
    }
    *created = (struct minikv_cancel){1, false, deadline_after(timeout_ms)};
    *cancel = created;
    return MINIKV_OK;
}

void minikv_cancel_trigger(struct minikv_cancel *cancel)
{
    cancel->triggered = true;
}

struct minikv_cancel *cancel_retain(struct minikv_cancel *cancel)
{
    if (cancel != NULL) {
        cancel->references++;
    }
    return cancel;
}

void minikv_cancel_free(struct minikv_cancel *cancel)
{
    if (cancel != NULL && --cancel->references == 0) {
        free(cancel);
    }
}

struct patience patience_begin(const struct minikv_cancel *cancel, uint64_t timeout_ms)
{
    struct patience patience = {cancel, deadline_after(timeout_ms)};
    if (cancel != NULL && cancel->deadline_ns != 0 &&
        (patience.deadline_ns == 0 || cancel->deadline_ns < patience.deadline_ns)) {
        patience.deadline_ns = cancel->deadline_ns;
    }
    return patience;
}

enum minikv_status patience_check(const struct patience *patience)
{
    if (patience->cancel != NULL && patience->cancel->triggered) {
        return MINIKV_CANCELLED;
    }
    return patience->deadline_ns != 0 && clock_stopwatch_ns() >= patience->deadline_ns
               ? MINIKV_DEADLINE_EXCEEDED
               : MINIKV_OK;
}

int64_t patience_nap_ns(const struct patience *patience)
{
    const int64_t left_ns =
        patience->deadline_ns == 0 ? LONGEST_NAP_NS : patience->deadline_ns - clock_stopwatch_ns();
    if (left_ns < 0) {
        return 0;
    }
    return left_ns < LONGEST_NAP_NS ? left_ns : LONGEST_NAP_NS;
}
