#include "tests/support/fake_clock.h"

static int64_t read_wall_ms(const struct clock *clock)
{
    return ((const struct fake_clock *)clock)->wall_ms;
}

static int64_t read_steady_ms(const struct clock *clock)
{
    return ((const struct fake_clock *)clock)->steady_ms;
}

void fake_clock_init(struct fake_clock *fake)
{
    fake->clock = (struct clock){.wall_ms = read_wall_ms, .steady_ms = read_steady_ms};
    fake->wall_ms = FAKE_CLOCK_START_MS;
    fake->steady_ms = 1000;
}

void fake_clock_advance(struct fake_clock *fake, int64_t duration_ms)
{
    fake->wall_ms += duration_ms;
    fake->steady_ms += duration_ms;
}

void fake_clock_step(struct fake_clock *fake, int64_t step_ms)
{
    fake->wall_ms += step_ms;
}
