#include "tests/support/scratch.h"
#include "tests/unit/rig.h"

enum {
    LIMIT = 512 * 1024,
    TOO_MANY = 30000,
    FAVOURITES = 200,
    HOUR_MS = 3600 * 1000,
};

static struct rig rig;

static void open_with(enum eviction_policy policy, const char *path)
{
    rig_init(&rig, path);
    rig.options.settings.max_memory = LIMIT;
    rig.options.settings.eviction_policy = policy;
    rig_open(&rig);
}

static size_t count_present(const char *prefix, size_t count)
{
    size_t present = 0;
    for (size_t i = 0; i < count; i++) {
        present += rig_get(&rig, NULL, test_format("%s%06zu", prefix, i))[0] == 'v';
    }
    return present;
}

TEST_LOOP(every_policy_keeps_to_the_limit, EVICT_VOLATILE_TTL)
{
    open_with((enum eviction_policy)(_i + 1), NULL);
    rig_fill(&rig, "key", TOO_MANY, "value", HOUR_MS);
    rig_idle(&rig, 100);
    const struct store_stats stats = rig_stats(&rig);
    ck_assert_uint_le(stats.memory_bytes, LIMIT);
    ck_assert_uint_gt(stats.memory_bytes, LIMIT * 3 / 4);
    ck_assert_uint_eq(stats.databases[0].keys + stats.evicted, TOO_MANY);
    rig_close(&rig);
}

TEST_LOOP(keys_in_use_outlast_a_stream_of_new_ones, 2)
{
    open_with(_i == 0 ? EVICT_ALLKEYS_LRU : EVICT_ALLKEYS_LFU, NULL);
    rig_fill(&rig, "hot", FAVOURITES, "value", 0);
    for (int round = 0; round < TOO_MANY / 1000; round++) {
        ck_assert_uint_ge(count_present("hot", FAVOURITES), FAVOURITES * 95 / 100);
        rig_fill(&rig, test_format("cold%d-", round), 1000, "value", 0);
    }
    ck_assert_uint_gt(rig_stats(&rig).evicted, TOO_MANY / 2);
    rig_close(&rig);
}

TEST_LOOP(a_volatile_policy_spares_keys_without_a_deadline, 4)
{
    open_with((enum eviction_policy)(EVICT_VOLATILE_LRU + _i), NULL);
    rig_fill(&rig, "lasting", 6000, "value", 0);
    rig_fill(&rig, "passing", TOO_MANY, "value", HOUR_MS);
    ck_assert_uint_eq(count_present("lasting", 6000), 6000);
    rig_close(&rig);
}

TEST(volatile_ttl_gives_up_the_earliest_deadline_first)
{
    open_with(EVICT_VOLATILE_TTL, NULL);
    rig_fill(&rig, "late", 1000, "value", HOUR_MS / 2);
    rig_fill(&rig, "late", 1000, "value", INT64_C(2) * HOUR_MS);
    rig_fill(&rig, "soon", TOO_MANY, "value", HOUR_MS);
    ck_assert_uint_eq(count_present("late", 1000), 1000);
    rig_close(&rig);
}

TEST(without_a_policy_a_full_store_refuses_writes_until_keys_are_deleted)
{
    open_with(EVICT_NOTHING, NULL);
    size_t count = 0;
    while (rig_set(&rig, test_format("key%06zu", count), "value", 0) == MINIKV_OK) {
        ck_assert_uint_lt(++count, TOO_MANY);
    }
    ck_assert_int_eq(rig_set(&rig, "more", "value", 0), MINIKV_FULL);
    rig_fill(&rig, "key", count / 2, NULL, 0);
    ck_assert_int_eq(rig_set(&rig, "more", "value", 0), MINIKV_OK);
    rig_close(&rig);
}

TEST(evicted_keys_stay_gone_after_a_restart)
{
    open_with(EVICT_ALLKEYS_RANDOM, scratch_folder());
    rig_fill(&rig, "key", TOO_MANY, "value", 0);
    rig_idle(&rig, 100);
    const uint64_t kept = rig_stats(&rig).databases[0].keys;
    rig_close(&rig);
    rig.options.settings.max_memory = 0;
    rig_open(&rig);
    ck_assert_uint_eq(rig_stats(&rig).databases[0].keys, kept);
    rig_close(&rig);
}

TEST(lowering_the_limit_evicts_without_a_write)
{
    open_with(EVICT_ALLKEYS_LRU, NULL);
    rig_fill(&rig, "key", TOO_MANY, "value", 0);
    rig.options.settings.max_memory = LIMIT / 2;
    store_configure(rig.store, &rig.options.settings);
    rig_idle(&rig, 100);
    ck_assert_uint_le(rig_stats(&rig).memory_bytes, LIMIT / 2);
    rig_close(&rig);
}

TEST(the_first_write_under_a_new_limit_does_not_evict_the_whole_excess)
{
    rig_init(&rig, NULL);
    rig.options.settings.eviction_policy = EVICT_ALLKEYS_LRU;
    rig_open(&rig);
    rig_fill(&rig, "key", TOO_MANY, "value", 0);
    rig.options.settings.max_memory = LIMIT;
    store_configure(rig.store, &rig.options.settings);
    ck_assert_int_eq(rig_set(&rig, "new", "value", 0), MINIKV_OK);
    ck_assert_uint_lt(rig_stats(&rig).evicted, TOO_MANY / 10);
    rig_idle(&rig, 100);
    ck_assert_uint_le(rig_stats(&rig).memory_bytes, LIMIT);
    ck_assert_uint_gt(rig_stats(&rig).databases[0].keys, 1000);
    rig_close(&rig);
}

static uint64_t overhead_bytes;

static uint64_t measure(void *context, bool freed)
{
    (void)context;
    (void)freed;
    return rig_stats(&rig).memory_bytes + overhead_bytes;
}

TEST_LOOP(the_index_gets_what_the_process_leaves_but_at_least_half, 2)
{
    overhead_bytes = _i == 0 ? LIMIT / 4 : LIMIT * 2;
    const uint64_t share = _i == 0 ? LIMIT * 3 / 4 : LIMIT / 2;
    rig_init(&rig, NULL);
    rig.options.settings.max_memory = LIMIT;
    rig.options.settings.eviction_policy = EVICT_ALLKEYS_LRU;
    rig.options.hooks.measure_memory = measure;
    rig_open(&rig);
    rig_fill(&rig, "key", TOO_MANY, "value", 0);
    ck_assert_uint_le(rig_stats(&rig).memory_bytes, share + 1024);
    ck_assert_uint_ge(rig_stats(&rig).memory_bytes, share * 9 / 10);
    rig_close(&rig);
}

/* As with a real allocator, what has been resident once stays so. */
static uint64_t measure_high_water(void *context, bool freed)
{
    static uint64_t highest;
    const uint64_t now = measure(context, freed);
    highest = now > highest ? now : highest;
    return highest;
}

TEST(a_small_excess_that_eviction_cannot_cure_does_not_drain_the_index)
{
    const uint64_t limit = LIMIT * 6;
    rig_init(&rig, NULL);
    rig.options.settings.max_memory = limit;
    rig.options.settings.eviction_policy = EVICT_ALLKEYS_LRU;
    rig.options.hooks.measure_memory = measure_high_water;
    rig_open(&rig);
    rig_fill(&rig, "key", TOO_MANY * 3, "value", 0);
    overhead_bytes = limit / 50;
    rig_fill(&rig, "more", TOO_MANY * 3, "value", 0);
    ck_assert_uint_ge(rig_stats(&rig).memory_bytes, limit * 9 / 10);
    rig_close(&rig);
}
