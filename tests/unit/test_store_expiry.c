#include "tests/support/scratch.h"
#include "tests/unit/rig.h"

static struct rig rig;

static void open_on_disk(void)
{
    rig_init(&rig, scratch_folder());
    rig_open(&rig);
}

TEST(a_key_is_invisible_as_soon_as_its_deadline_has_passed)
{
    open_on_disk();
    rig_set(&rig, "key", "value", 50);
    fake_clock_advance(&rig.clock, 50);
    ck_assert_str_eq(rig_get(&rig, NULL, "key"), "value");
    fake_clock_advance(&rig.clock, 1);
    ck_assert_str_eq(rig_get(&rig, NULL, "key"), "(missing)");
    ck_assert_uint_eq(rig_stats(&rig).expired_on_read, 1);
    rig_close(&rig);
}

TEST(only_the_keys_that_are_due_are_freed_and_without_being_read)
{
    open_on_disk();
    rig_fill(&rig, "soon", 5000, "value", 150);
    rig_fill(&rig, "late", 5000, "value", 60000);
    rig_fill(&rig, "soon", 100, "kept", 0);
    rig_idle(&rig, 200);
    ck_assert_uint_eq(rig_stats(&rig).expired, 4900);
    ck_assert_uint_eq(rig_stats(&rig).databases[0].keys, 5100);
    ck_assert_uint_eq(rig_stats(&rig).databases[0].average_ttl_ms, 59800);
    rig_close(&rig);
}

TEST(an_expired_key_stays_gone_when_the_clock_steps_back)
{
    open_on_disk();
    rig_set(&rig, "key", "value", 50);
    fake_clock_step(&rig.clock, 60);
    ck_assert_str_eq(rig_get(&rig, NULL, "key"), "(missing)");
    fake_clock_step(&rig.clock, -3600000);
    ck_assert_str_eq(rig_get(&rig, NULL, "key"), "(missing)");

    rig_set(&rig, "later", "value", 150);
    ck_assert_str_eq(rig_get(&rig, NULL, "key"), "(missing)");
    rig_idle(&rig, 200);
    ck_assert_str_eq(rig_get(&rig, NULL, "later"), "(missing)"); /* time has not stood still */
    rig_close(&rig);
}

TEST_LOOP(an_expired_key_stays_gone_when_the_clock_steps_back_over_a_restart, 2)
{
    rig_init(&rig, scratch_folder());
    rig.options.folder.logged = _i == 0;
    rig_open(&rig);
    rig_set(&rig, "key", "value", 50);
    ck_assert_int_eq(rig_reach(&rig, JOB_COMPACT), MINIKV_OK);
    fake_clock_step(&rig.clock, 60);
    rig_close(&rig);
    fake_clock_step(&rig.clock, -3600000);
    rig_open(&rig);
    ck_assert_str_eq(rig_get(&rig, NULL, "key"), "(missing)");
    rig_idle(&rig, 100);
    ck_assert_str_eq(rig_get(&rig, NULL, "key"), "(missing)");
    rig_close(&rig);
}

static void append(struct txn *txn, void *context)
{
    (void)context;
    ck_assert_int_eq(txn_write_at(txn, 0, LITERAL("key"), 0, LITERAL("n")), MINIKV_OK);
}

TEST(writing_into_an_expired_key_starts_afresh_after_a_restart_too)
{
    open_on_disk();
    rig_set(&rig, "key", "old", 50);
    fake_clock_step(&rig.clock, 60);
    rig_run(&rig, append, NULL);
    rig_close(&rig);
    rig_open(&rig);
    ck_assert_str_eq(rig_get(&rig, NULL, "key"), "n");
    rig_close(&rig);
}
