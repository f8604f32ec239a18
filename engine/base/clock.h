/* Time. The engine reads it through a `struct clock`, so that a test can move it. Any thread. */
#ifndef MINIKV_BASE_CLOCK_H
#define MINIKV_BASE_CLOCK_H

#include <stdint.h>

struct clock {
    int64_t (*wall_ms)(const struct clock *clock);   /* Unix time; may step in either direction */
    int64_t (*steady_ms)(const struct clock *clock); /* for intervals; never goes back */
};

const struct clock *clock_system(void);

/* The machine's own steady time, for measuring how long something took. */
int64_t clock_stopwatch_ns(void);

#endif
