/* Timing each command without a clock call: the processor's own counter. Any thread. */
#ifndef MINIKV_COMMANDS_STOPWATCH_H
#define MINIKV_COMMANDS_STOPWATCH_H

#include "engine/base/clock.h"

/* Call before the threads that use it start. The first call takes two milliseconds. */
void stopwatch_calibrate(void);

/* In ticks, which mean something only to stopwatch_between_ns. */
static inline uint64_t stopwatch_read(void)
{
#if defined(__x86_64__)
    return __builtin_ia32_rdtsc();
#else
    return (uint64_t)clock_stopwatch_ns();
#endif
}

uint64_t stopwatch_between_ns(uint64_t earlier, uint64_t later);

#endif
