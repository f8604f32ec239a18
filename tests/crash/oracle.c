#include "tests/crash/oracle.h"

#include <stdarg.h>
#include <stdio.h>

#include "tests/crash/allocation.h"
#include "tests/support/fake_clock.h"

enum {
    NESTING_LIMIT = 2, /* a crash, in the recovery from a crash, in the recovery from a crash */
    NESTING_ODDS = 64,
};

void verdict_fail(struct verdict *verdict, const char *format, ...)
{
    if (!verdict_has_failed(verdict)) {
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(verdict->failure, sizeof verdict->failure, format, arguments);
        va_end(arguments);
    }
}

size_t oracle_identify(const struct oracle *oracle, struct store *store, size_t oldest,
                       size_t newest, const char *when)
{
    const struct history *history = oracle->history;
    struct model found;
    int64_t now_ms = 0;
    allocation_hold();
    const char *problem = model_read(store, &found, &now_ms);
    allocation_release();
    if (problem != NULL) {
        verdict_fail(oracle->verdict, "%s, %s", when, problem);
        return newest;
    }
    for (size_t i = newest + 1; i-- > 0;) {
        if (model_compare(&found, &history->states[i], now_ms) == MODEL_SLOTS) {
            if (i < oldest) {
                verdict_fail(oracle->verdict, "%s, writes are lost: state %zu, not %zu or later",
                             when, i, oldest);
            }
            return i;
        }
    }
    verdict_fail(oracle->verdict,
                 "%s, the data is no prefix of the history: slot %zu is not as in "
                 "state %zu",
                 when, model_compare(&found, &history->states[newest], now_ms), newest);
    return newest;
}

struct sim_disk *oracle_crash(struct oracle *oracle, const struct sim_disk *disk, enum crash crash)
{
    return crash == CRASH_KILL ? sim_disk_after_kill(disk, &oracle->rng)
                               : sim_disk_after_power_cut(disk, &oracle->rng);
}

size_t oracle_promised(const struct history *history, enum crash crash)
{
    return crash == CRASH_KILL ? history->survives_kill : history->survives_power_cut;
}

/* One recovery, and the states that a crash in the middle of it may lead to. */
struct trial {
    struct oracle *oracle;
    struct sim_disk *disk;
    const char *when;
    int depth;
    size_t survives_kill;
    size_t survives_power_cut;
    size_t newest;
    bool torn;
};

static void hear(void *context, enum minikv_log_level level, const char *line)
{
    struct trial *trial = context;
    trial->torn = trial->torn || strstr(line, "this is a torn tail") != NULL;
    if (level == MINIKV_LOG_WARNING && strstr(line, "was rebuilt") != NULL) {
        verdict_fail(trial->oracle->verdict, "%s, a snapshot is damaged: %s", trial->when, line);
    }
}

static void try_crash(const struct trial *outer, const struct sim_disk *disk, enum crash crash);

// NOLINTNEXTLINE(misc-no-recursion): bounded by NESTING_LIMIT
static void crash_again(void *context)
{
    const struct trial *trial = context;
    trial->oracle->verdict->crashes_in_recovery++;
    try_crash(trial, trial->disk,
              rng_one_in(&trial->oracle->rng, 4) ? CRASH_KILL : CRASH_POWER_CUT);
}

static void recover(struct trial *trial)
{
    struct oracle *oracle = trial->oracle;
    const char *when = trial->when;
    struct fake_clock clock;
    fake_clock_init(&clock);
    fake_clock_step(&clock, oracle->now_ms - FAKE_CLOCK_START_MS);
    struct store_options options = oracle->options;
    options.clock = &clock.clock;
    options.compact_on_open = false;
    options.folder.filesystem = sim_disk_filesystem(trial->disk);
    options.folder.logger = (struct logger){hear, trial};
    struct store *store = NULL;
    struct error error;
    if (store_open(&options, &store, &error) != MINIKV_OK) {
        verdict_fail(oracle->verdict, "%s, the store does not open: %s", when, error.message);
        return;
    }
    /* What it has shown to its clients, it may not lose any more. */
    const size_t found = oracle_identify(oracle, store, trial->survives_kill, trial->newest, when);
    trial->survives_kill = trial->survives_power_cut = trial->newest = found;
    if (sim_disk_controls(trial->disk)->on_step != NULL) {
        crash_again(trial);
    }
    if (store_close(store, false, &error) != MINIKV_OK) {
        verdict_fail(oracle->verdict, "%s, the store does not close: %s", when, error.message);
    }
}

static void try_crash(const struct trial *outer, const struct sim_disk *disk, enum crash crash)
{
    struct oracle *oracle = outer->oracle;
    if (verdict_has_failed(oracle->verdict)) {
        return;
    }
    struct trial trial = *outer;
    trial.disk = oracle_crash(oracle, disk, crash);
    trial.depth++;
    trial.torn = false;
    if (crash == CRASH_POWER_CUT) {
        trial.survives_kill = trial.survives_power_cut;
    }
    if (trial.depth <= NESTING_LIMIT && rng_one_in(&oracle->rng, NESTING_ODDS)) {
        *sim_disk_controls(trial.disk) =
            (struct sim_controls){.on_step = crash_again, .context = &trial};
    }
    trial.when = crash == CRASH_KILL ? "after a kill" : "after a power cut";
    recover(&trial);
    oracle->verdict->crash_states++;
    oracle->verdict->torn_tails += trial.torn;
    sim_disk_destroy(trial.disk);
}

void oracle_examine(struct oracle *oracle, const struct sim_disk *disk, enum crash crash)
{
    const struct history *history = oracle->history;
    const struct trial outset = {.oracle = oracle,
                                 .survives_kill = history->survives_kill,
                                 .survives_power_cut = history->survives_power_cut,
                                 .newest = history->count - 1};
    /* A late restart must not lose a key whose deadline was put off in time. */
    const int64_t now_ms = oracle->now_ms;
    oracle->now_ms += rng_one_in(&oracle->rng, 4) ? (int64_t)rng_below(&oracle->rng, 10000) : 0;
    allocation_hold();
    try_crash(&outset, disk, crash);
    allocation_release();
    oracle->now_ms = now_ms;
}
