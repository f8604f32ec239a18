#include "server/commands/stopwatch.h"

#include <pthread.h>
#include <time.h>

enum {
    CALIBRATION_NS = 2 * 1000 * 1000,
    SAMPLE_ATTEMPTS = 5,
};

static double ns_per_tick = 1.0;

struct sample {
    int64_t ns;
    uint64_t ticks;
};

/* Both clocks at one moment: of a few attempts, the one that was interrupted least. */
static struct sample take_sample(void)
{
    struct sample best = {0};
    uint64_t narrowest = UINT64_MAX;
    for (int attempt = 0; attempt < SAMPLE_ATTEMPTS; attempt++) {
        const uint64_t before = stopwatch_read();
        const int64_t ns = clock_stopwatch_ns();
        const uint64_t width = stopwatch_read() - before;
        if (width < narrowest) {
            narrowest = width;
            best = (struct sample){ns, before + width / 2};
        }
    }
    return best;
}

static void calibrate(void)
{
    const struct sample first = take_sample();
    nanosleep(&(struct timespec){.tv_nsec = CALIBRATION_NS}, NULL);
    const struct sample last = take_sample();
    if (last.ticks > first.ticks) {
        ns_per_tick = (double)(last.ns - first.ns) / (double)(last.ticks - first.ticks);
    }
}

void stopwatch_calibrate(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, calibrate);
}

uint64_t stopwatch_between_ns(uint64_t earlier, uint64_t later)
{
    /* The counters of two cores may differ a little, so a thread that moves can see it go back. */
    return later > earlier ? (uint64_t)((double)(later - earlier) * ns_per_tick) : 0;
}
