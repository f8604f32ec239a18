/* The store's time, which never shows an expired key alive again.
 *
 * It is the wall clock, but never less than any time it has told before. When the wall clock steps
 * back, time stands still until the writer has removed every key that was due, and then steps back
 * with it. */
#ifndef MINIKV_STORE_TIMELINE_H
#define MINIKV_STORE_TIMELINE_H

#include <stdatomic.h>
#include <stdbool.h>

#include "engine/base/clock.h"
#include "engine/base/memory.h"

struct timeline {
    _Alignas(CACHE_LINE) const struct clock *clock;
    _Atomic int64_t latest_ms; /* written at most once a millisecond */
    _Atomic uint64_t steps_back;
};

/* Any thread. */
static inline int64_t timeline_now_ms(struct timeline *timeline)
{
    for (;;) {
        int64_t latest_ms = timeline->latest_ms;
        const int64_t wall_ms = timeline->clock->wall_ms(timeline->clock);
        if (wall_ms <= latest_ms) {
            return latest_ms;
        }
        /* If it has changed meanwhile, it may have stepped back, and this reading is stale. */
        if (atomic_compare_exchange_strong(&timeline->latest_ms, &latest_ms, wall_ms)) {
            return wall_ms;
        }
    }
}

static inline int64_t timeline_steady_ms(const struct timeline *timeline)
{
    return timeline->clock->steady_ms(timeline->clock);
}

/* Whether the wall clock is behind `told_ms`, a time that timeline_now_ms has returned. */
static inline bool timeline_is_ahead(const struct timeline *timeline, int64_t told_ms)
{
    return timeline->clock->wall_ms(timeline->clock) < told_ms;
}

/* Writer, once every key that was due at `told_ms` is gone. */
static inline void timeline_step_back(struct timeline *timeline, int64_t told_ms)
{
    timeline->steps_back++;
    atomic_compare_exchange_strong(&timeline->latest_ms, &told_ms,
                                   timeline->clock->wall_ms(timeline->clock));
}

#endif
