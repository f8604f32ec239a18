/* Fails the Nth call of each kind, for every N. The store must keep serving exactly what it has
 * acknowledged, never show a refused write, before or after a crash, and leave no file open. Leaks
 * of memory show when these run under AddressSanitizer. */
#include <errno.h>
#include <inttypes.h>

#include "tests/crash/allocation.h"
#include "tests/crash/simulation.h"
#include "tests/support/test.h"
#include "tests/unit/folder_fixture.h"

static const struct {
    const char *name;
    struct sim_fault fault; /* no calls: allocations */
} KINDS[] = {
    {"write", {SIM_WRITE, 0, 1, EIO}},
    {"write, as on a disk that is full for a while", {SIM_WRITE, 0, 5, ENOSPC}},
    {"write or truncate, twice", {SIM_WRITE | SIM_TRUNCATE, 0, 2, EIO}},
    {"sync", {SIM_SYNC, 0, 1, EIO}},
    {"directory sync", {SIM_SYNC_DIRECTORY, 0, 1, EIO}},
    {"rename", {SIM_RENAME, 0, 1, ENOSPC}},
    {"open", {SIM_OPEN, 0, 1, EMFILE}},
    {"read", {SIM_READ, 0, 1, EIO}},
    {"other call", {SIM_OTHER | SIM_TRUNCATE, 0, 1, EIO}},
    {"allocation", {0, 0, 1, ENOMEM}},
    {"allocation, and the next few", {0, 0, 6, ENOMEM}},
};

/* Returns how many calls there were. */
static uint64_t fail_each_in_turn(size_t kind, struct plan plan)
{
    plan.fault = KINDS[kind].fault;
    plan.fails_allocations = plan.fault.calls == 0;
    for (plan.fault.nth = 1;; plan.fault.nth++) {
        struct verdict verdict = {0};
        struct remains remains;
        allocation_fail(plan.fault.nth, plan.fails_allocations ? plan.fault.count : 0);
        simulation_run(&plan, &verdict, &remains);
        const uint64_t fired = remains.faults_fired + allocation_failures();
        allocation_fail(1, 0);
        sim_disk_destroy(remains.disk);
        ck_assert_msg(!verdict_has_failed(&verdict),
                      "%s, when number %" PRIu64 " fails of: %s; TEST_SEED=%" PRIu64 " replays it",
                      verdict.failure, plan.fault.nth, KINDS[kind].name, plan.seed);
        if (fired == 0) {
            return plan.fault.nth - 1;
        }
    }
}

static void sweep(size_t kind, uint64_t seeds, struct plan plan)
{
    uint64_t calls = 0;
    for (uint64_t i = 0; i < seeds; i++) {
        plan.seed = test_setting("TEST_SEED", 1) + i;
        calls += fail_each_in_turn(kind, plan);
    }
    ck_assert_uint_gt(calls, 0);
}

TEST_LOOP(a_short_run_loses_nothing_whichever_call_fails, TEST_COUNT(KINDS))
{
    sweep((size_t)_i, 1,
          (struct plan){.lives = 2, .actions = 8, .clean_ends = true, .logged = CHOOSE_YES});
}

static const struct plan WITH_CRASHES = {.lives = 3, .actions = 16, .crash_odds = 32};

SLOW_TEST_LOOP(nothing_is_lost_and_no_refused_write_shows_whichever_call_fails, TEST_COUNT(KINDS))
{
    sweep((size_t)_i, test_setting("FAULT_SEEDS", 4), WITH_CRASHES);
}

SOAK_TEST_LOOP(many_more_runs_lose_nothing_whichever_call_fails, TEST_COUNT(KINDS))
{
    sweep((size_t)_i, test_setting("FAULT_SEEDS", 40), WITH_CRASHES);
}

static struct fixture *open_on(struct sim_disk *disk, const char *keys)
{
    struct fixture *fixture = fixture_create();
    fixture->options.path = "data";
    fixture->options.filesystem = sim_disk_filesystem(disk);
    fixture_open(fixture, keys);
    return fixture;
}

static void kill_then_write_then_cut_the_power(void *disk)
{
    struct rng rng = {1};
    struct sim_disk *killed = sim_disk_after_kill(disk, &rng);
    struct fixture *fixture = open_on(killed, "");
    fixture_append(fixture, "a", true);
    for (int i = 0; i < 8; i++) {
        struct sim_disk *wreck = sim_disk_after_power_cut(killed, &rng);
        fixture_close(open_on(wreck, "a"));
        sim_disk_destroy(wreck);
    }
    fixture_close(fixture);
    sim_disk_destroy(killed);
}

/* A manifest whose sync failed lists the segment all the same, and the next try replaces it. */
TEST(a_segment_that_was_being_made_again_at_a_kill_keeps_later_writes)
{
    struct sim_disk *disk = sim_disk_create(1);
    struct sim_controls *controls = sim_disk_controls(disk);
    struct fixture *fixture = open_on(disk, "");
    controls->fault = (struct sim_fault){SIM_SYNC_DIRECTORY, 2, 1, EIO};
    ck_assert_int_eq(folder_prepare_segment(fixture->folder, 0, &fixture->error), MINIKV_IO);
    controls->on_step = kill_then_write_then_cut_the_power;
    controls->context = disk;
    fixture_switch(fixture);
    fixture_close(fixture);
    sim_disk_destroy(disk);
}
