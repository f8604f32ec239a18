/* Crashes at every I/O step. TEST_SEED picks the first run and CRASH_STATES how many states to try.
 * A run depends on its seed alone, so a failure names the seed that replays it. */
#include <inttypes.h>
#include <stdio.h>

#include "tests/crash/simulation.h"
#include "tests/support/test.h"

static struct verdict explore(uint64_t crash_states, enum sim_omission omission, uint64_t *seed)
{
    struct verdict verdict = {0};
    for (*seed = test_setting("TEST_SEED", 1);; ++*seed) {
        const struct plan plan = {
            .seed = *seed, .lives = 4, .actions = 24, .crash_odds = 1, .omission = omission};
        simulation_run(&plan, &verdict, NULL);
        if (verdict_has_failed(&verdict) || verdict.crash_states >= crash_states) {
            return verdict;
        }
    }
}

static void survive(uint64_t usual_count)
{
    const uint64_t count = test_setting("CRASH_STATES", usual_count);
    uint64_t seed = 0;
    const struct verdict verdict = explore(count, SIM_OMIT_NOTHING, &seed);
    ck_assert_msg(!verdict_has_failed(&verdict), "%s; TEST_SEED=%" PRIu64 " replays it",
                  verdict.failure, seed);
    printf("note: %" PRIu64 " crash states, %" PRIu64 " of them in a recovery; %" PRIu64
           " torn tails; %" PRIu64 " compactions\n",
           verdict.crash_states, verdict.crashes_in_recovery, verdict.torn_tails,
           verdict.compactions);
    if (count >= 10000) {
        ck_assert(verdict.crashes_in_recovery > 0 && verdict.torn_tails > 0 &&
                  verdict.compactions > 0);
    }
}

TEST(a_few_crashes_each_leave_a_prefix_that_holds_what_was_promised)
{
    survive(500);
}

SLOW_TEST(every_crash_leaves_a_prefix_that_holds_what_was_promised)
{
    survive(50000);
}

SOAK_TEST(a_million_crashes_each_leave_a_prefix_that_holds_what_was_promised)
{
    survive(1000000);
}

TEST(a_seed_replays_the_same_run)
{
    const struct plan plan = {.seed = 7, .lives = 3, .actions = 16, .encrypted = CHOOSE_YES};
    struct verdict verdict = {0};
    struct remains runs[2];
    simulation_run(&plan, &verdict, &runs[0]);
    simulation_run(&plan, &verdict, &runs[1]);
    ck_assert_str_eq(verdict.failure, "");
    const char *path = NULL;
    for (size_t i = 0; (path = sim_disk_path(runs[0].disk, i)) != NULL; i++) {
        assert_bytes_equal(buffer_bytes(&sim_disk_file(runs[1].disk, path)->cached),
                           buffer_bytes(&sim_disk_file(runs[0].disk, path)->cached));
    }
    sim_disk_destroy(runs[0].disk);
    sim_disk_destroy(runs[1].disk);
}

static void expect_to_be_caught(enum sim_omission omission)
{
    uint64_t seed = 0;
    const struct verdict verdict = explore(10000, omission, &seed);
    ck_assert_msg(strstr(verdict.failure, "after a power cut") != NULL,
                  "%" PRIu64 " crash states came to \"%s\"", verdict.crash_states, verdict.failure);
}

TEST(the_simulation_fails_without_the_log_sync)
{
    expect_to_be_caught(SIM_OMIT_LOG_SYNC);
}

TEST(the_simulation_fails_without_the_snapshot_sync)
{
    expect_to_be_caught(SIM_OMIT_SNAPSHOT_SYNC);
}

TEST(the_simulation_fails_without_the_manifest_sync)
{
    expect_to_be_caught(SIM_OMIT_MANIFEST_SYNC);
}

TEST(the_simulation_fails_without_the_directory_sync)
{
    expect_to_be_caught(SIM_OMIT_DIRECTORY_SYNC);
}
