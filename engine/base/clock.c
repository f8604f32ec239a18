#include "engine/base/clock.h"

#include <time.h>

static int64_t read_ns(clockid_t source)
{
    struct timespec now;
    clock_gettime(source, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static int64_t system_wall_ms(const struct clock *clock)
{
    (void)clock;
    return read_ns(CLOCK_REALTIME) / 1000000;
}

static int64_t system_steady_ms(const struct clock *clock)
{
    (void)clock;
    return read_ns(CLOCK_MONOTONIC) / 1000000;
}

const struct clock *clock_system(void)
{
    static const struct clock system = {system_wall_ms, system_steady_ms};
    return &system;
}

int64_t clock_stopwatch_ns(void)
{
    return read_ns(CLOCK_MONOTONIC);
}
