/* A clock that moves only when a test moves it. Any thread. */
#ifndef MINIKV_TESTS_SUPPORT_FAKE_CLOCK_H
#define MINIKV_TESTS_SUPPORT_FAKE_CLOCK_H

#include "engine/base/clock.h"

#define FAKE_CLOCK_START_MS INT64_C(1700000000000)

struct fake_clock {
    struct clock clock; /* give the engine this */
    _Atomic int64_t wall_ms;
    _Atomic int64_t steady_ms;
};

/* Wall time starts at FAKE_CLOCK_START_MS. */
void fake_clock_init(struct fake_clock *fake);

/* Time passes, on both clocks. */
void fake_clock_advance(struct fake_clock *fake, int64_t duration_ms);

/* Somebody sets the wall clock forward or, with a negative step, back. */
void fake_clock_step(struct fake_clock *fake, int64_t step_ms);

#endif
