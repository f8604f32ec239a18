#include "tests/support/scratch.h"
#include "tests/unit/rig.h"

static struct rig rig;

TEST(writes_go_on_during_a_compaction_and_all_survive)
{
    rig_init(&rig, scratch_folder());
    rig_open(&rig);
    rig_fill(&rig, "key", 30000, "old", 0);
    struct error error;
    ck_assert_int_eq(store_request_compaction(rig.store, &error), MINIKV_OK);
    ck_assert_int_eq(store_request_compaction(rig.store, &error), MINIKV_BUSY);
    size_t steps = 0;
    for (; rig_stats(&rig).compacting; steps++) {
        rig_set(&rig, test_format("key%06zu", 29999 - steps), "new", 0);
        store_step(rig.store, STORE_SNAPSHOT_HELPER);
    }
    ck_assert_uint_gt(steps, 5);
    rig_close(&rig);
    rig_open(&rig);
    for (size_t i = 0; i <= steps; i++) {
        ck_assert_str_eq(rig_get(&rig, NULL, test_format("key%06zu", 29999 - i)),
                         i < steps ? "new" : "old");
    }
    rig_close(&rig);
}

TEST(the_log_is_compacted_once_it_passes_both_its_limit_and_twice_the_snapshot)
{
    rig_init(&rig, scratch_folder());
    rig.options.settings.wal_max_size = 20000;
    rig_open(&rig);
    rig_fill(&rig, "key", 500, "value", 0);
    rig_idle(&rig, 200);
    ck_assert_uint_eq(rig_stats(&rig).compactions, 0);
    rig_fill(&rig, "key", 5000, "value", 0);
    rig_idle(&rig, 200);
    ck_assert_uint_eq(rig_stats(&rig).compactions, 1);
    ck_assert_uint_eq(rig_stats(&rig).compaction_dropped, 500);

    rig_fill(&rig, "key", 5000, "value", 0);
    rig_idle(&rig, 200);
    ck_assert_uint_eq(rig_stats(&rig).compactions, 1);
    rig_fill(&rig, "key", 6000, "value", 0);
    rig_idle(&rig, 200);
    ck_assert_uint_eq(rig_stats(&rig).compactions, 2);
    rig_close(&rig);
}

TEST_LOOP(a_timed_snapshot_waits_for_its_time_and_for_changes, 2)
{
    rig_init(&rig, scratch_folder());
    rig.options.settings.snapshot_interval_s = _i == 0 ? 10 : 0;
    rig.options.settings.save_rules[0] = (struct save_rule){10, 1};
    rig.options.settings.save_rule_count = (size_t)_i;
    rig_open(&rig);
    rig_set(&rig, "key", "value", 0);
    rig_idle(&rig, 9900);
    ck_assert_uint_eq(rig_stats(&rig).compactions, 0);
    rig_idle(&rig, 30000);
    ck_assert_uint_eq(rig_stats(&rig).compactions, 1);
    rig_close(&rig);
}

TEST(compact_on_open_leaves_nothing_to_replay)
{
    rig_init(&rig, scratch_folder());
    rig_open(&rig);
    rig_fill(&rig, "key", 1000, "value", 0);
    rig_close(&rig);
    rig.options.compact_on_open = true;
    rig_open(&rig);
    ck_assert_uint_eq(rig_stats(&rig).compactions, 1);
    ck_assert_uint_lt(rig_stats(&rig).folder.wal_bytes_since_snapshot, 1000);
    rig_close(&rig);
}

TEST(without_a_log_closing_takes_a_snapshot)
{
    rig_init(&rig, scratch_folder());
    rig.options.folder.logged = false;
    rig_open(&rig);
    rig_set(&rig, "key", test_format("%030000d", 7), 0);
    rig_close(&rig);
    rig_open(&rig);
    ck_assert_str_eq(rig_get(&rig, NULL, "key"), test_format("%030000d", 7));
    rig_close(&rig);
}

TEST(a_store_without_files_says_that_it_cannot_sync_or_compact)
{
    rig_init(&rig, NULL);
    rig_open(&rig);
    ck_assert_int_eq(rig_reach(&rig, JOB_SYNC), MINIKV_UNSUPPORTED);
    ck_assert_int_eq(rig_reach(&rig, JOB_COMPACT), MINIKV_UNSUPPORTED);
    rig_close(&rig);
}

TEST(lowered_limits_refuse_new_data_but_load_and_delete_the_old)
{
    rig_init(&rig, scratch_folder());
    rig_open(&rig);
    rig_set(&rig, "a long key", "a long value", 0);
    rig_close(&rig);
    rig.options.settings.max_key_size = 4;
    rig.options.settings.max_value_size = 4;
    rig_open(&rig);
    ck_assert_str_eq(rig_get(&rig, NULL, "a long key"), "a long value");
    ck_assert_int_eq(rig_set(&rig, "12345", "", 0), MINIKV_KEY_TOO_LARGE);
    ck_assert_int_eq(rig_set(&rig, "1234", "12345", 0), MINIKV_VALUE_TOO_LARGE);
    ck_assert_int_eq(rig_delete(&rig, "a long key"), MINIKV_OK);
    rig_close(&rig);
}
