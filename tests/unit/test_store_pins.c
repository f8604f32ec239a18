#include "tests/unit/rig.h"

static struct rig rig;

static void open_in_memory(void)
{
    rig_init(&rig, NULL);
    rig_open(&rig);
}

static void open_with_little_memory(void)
{
    rig_init(&rig, NULL);
    rig.options.settings.max_memory = 4 << 20;
    rig_open(&rig);
}

TEST(a_key_overwritten_many_times_under_a_pin_holds_two_versions)
{
    open_in_memory();
    rig_set(&rig, "key", "first", 0);
    struct pin *pin = rig_pin(&rig, PIN_FIRM);
    rig_set(&rig, "key", "other", 0);
    rig_idle(&rig, 200);
    const uint64_t held_once = rig_stats(&rig).version_bytes;
    ck_assert_uint_gt(held_once, 0);

    for (int i = 0; i < 5000; i++) {
        rig_set(&rig, "key", "other", 0);
    }
    rig_idle(&rig, 200);
    ck_assert_uint_eq(rig_stats(&rig).version_bytes, held_once);
    ck_assert_str_eq(rig_get(&rig, pin, "key"), "first");

    view_unpin(pin);
    rig_idle(&rig, 300);
    ck_assert_uint_eq(rig_stats(&rig).version_bytes, 0);
    rig_close(&rig);
}

TEST(a_pin_that_keeps_too_much_is_revoked_unless_it_is_firm)
{
    open_with_little_memory();
    rig_fill(&rig, "key", 20000, "old", 0);
    struct pin *revocable = rig_pin(&rig, PIN_REVOCABLE);
    struct pin *firm = rig_pin(&rig, PIN_FIRM);
    rig_fill(&rig, "key", 100, "new", 0);
    rig_idle(&rig, 200);
    ck_assert_str_eq(rig_get(&rig, revocable, "key000000"), "old");

    rig_fill(&rig, "key", 20000, "new", 0);
    rig_idle(&rig, 200);
    ck_assert_uint_eq(rig_stats(&rig).pins_revoked, 1);
    ck_assert_str_eq(rig_get(&rig, revocable, "key000000"), "new");
    ck_assert_str_eq(rig_get(&rig, firm, "key000000"), "old");
    rig_close(&rig);
}

TEST(pins_are_bounded_in_number)
{
    open_in_memory();
    struct pin *last = NULL;
    for (int i = 0; i < VIEW_PIN_LIMIT; i++) {
        last = rig_pin(&rig, PIN_FIRM);
        ck_assert_ptr_nonnull(last);
    }
    ck_assert_ptr_null(rig_pin(&rig, PIN_FIRM));
    view_unpin(last);
    ck_assert_ptr_nonnull(rig_pin(&rig, PIN_FIRM));
    rig_close(&rig);
}

TEST(a_recalled_view_outlives_its_pin)
{
    open_in_memory();
    rig_set(&rig, "key", "old", 0);
    struct pin *pin = rig_pin(&rig, PIN_REVOCABLE);
    rig_set(&rig, "key", "new", 0);

    struct view view;
    struct view past;
    view_open(&view, rig.store, rig.reader);
    ck_assert(view_recall(&view, pin, &past));
    view_unpin(pin);
    rig_idle(&rig, 500);
    ck_assert(entry_value_equals(view_get(&past, 0, LITERAL("key")), LITERAL("old")));
    view_end(&view);
    rig_close(&rig);
}

TEST(the_tables_of_an_emptied_database_are_given_up)
{
    open_in_memory();
    const uint64_t when_new = rig_stats(&rig).memory_bytes;
    rig_fill(&rig, "key", 20000, "value", 0);
    rig_fill(&rig, "key", 20000, NULL, 0);
    rig_idle(&rig, 300);
    ck_assert_uint_eq(rig_stats(&rig).memory_bytes, when_new);
    rig_close(&rig);
}

static void flush(struct txn *txn, void *context)
{
    (void)context;
    ck_assert_int_eq(txn_flush(txn, 0), MINIKV_OK);
}

TEST(a_flushed_database_counts_against_the_pin_that_keeps_it)
{
    open_with_little_memory();
    rig_fill(&rig, "key", 20000, "old", 0);
    struct pin *pin = rig_pin(&rig, PIN_REVOCABLE);
    rig_run(&rig, flush, NULL);
    rig_idle(&rig, 500);
    ck_assert_str_eq(rig_get(&rig, pin, "key000000"), "(missing)");
    ck_assert_uint_eq(rig_stats(&rig).version_bytes, 0);
    rig_close(&rig);
}

/* Writes a byte into `*context` pieces of the value, and sets it to how many writes were taken. */
static void patch(struct txn *txn, void *context)
{
    size_t *count = context;
    size_t done = 0;
    while (done < *count && txn_write_at(txn, 0, LITERAL("large"), done * 8192 % 2000000,
                                         LITERAL("x")) == MINIKV_OK) {
        done++;
    }
    *count = done;
}

TEST(a_large_value_costs_a_pin_what_has_changed_in_it)
{
    open_with_little_memory();
    rig_set(&rig, "large", test_format("%02000000d", 0), 0);
    struct pin *pin = rig_pin(&rig, PIN_REVOCABLE);
    rig_run(&rig, patch, &(size_t){3});
    rig_idle(&rig, 200);
    ck_assert_int_eq(rig_get(&rig, pin, "large")[0], '0');
    rig_run(&rig, patch, &(size_t){200});
    rig_idle(&rig, 200);
    ck_assert_int_eq(rig_get(&rig, pin, "large")[0], 'x');
    rig_close(&rig);
}

TEST(the_versions_of_one_transaction_are_bounded)
{
    rig_init(&rig, NULL);
    rig.options.settings.max_batch_size = 1 << 20;
    rig_open(&rig);
    rig_set(&rig, "large", test_format("%02000000d", 0), 0);
    size_t count = 50000;
    rig_run(&rig, patch, &count);
    ck_assert(count > 5000 && count < 10000);
    rig_close(&rig);
}
