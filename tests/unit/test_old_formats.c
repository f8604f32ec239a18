/* Folders that were written by earlier releases open with all of their data. */
#include "engine/store/store.h"
#include "engine/store/view.h"
#include "tests/support/fake_clock.h"
#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/test.h"

#define KEY "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"

static const struct entry *expect_key(const struct view *view, uint8_t database, const char *key,
                                      enum minikv_type type, int64_t deadline_ms)
{
    const struct entry *entry = view_peek(view, database, bytes_of_text(key));
    ck_assert_msg(entry != NULL, "\"%s\" is missing", key);
    ck_assert_int_eq(entry_type(entry), type);
    ck_assert_int_eq(entry_deadline_ms(entry), deadline_ms);
    return entry;
}

static void expect_string(const struct view *view, uint8_t database, const char *key,
                          enum minikv_type type, struct bytes value, int64_t deadline_ms)
{
    ck_assert_msg(entry_value_equals(expect_key(view, database, key, type, deadline_ms), value),
                  "\"%s\" has another value", key);
}

static void expect_content(const struct view *view)
{
    uint8_t large[18000];
    for (size_t i = 0; i < sizeof large; i++) {
        large[i] = (uint8_t)('a' + i % 26);
    }
    expect_string(view, 0, "", MINIKV_TYPE_BLOB, LITERAL(""), 0);
    expect_string(view, 0, "first", MINIKV_TYPE_BLOB, LITERAL("from the first snapshot"), 0);
    expect_string(view, 0, "large", MINIKV_TYPE_BLOB, bytes_of(large, sizeof large), 0);
    expect_string(view, 0, "mortal", MINIKV_TYPE_BLOB, LITERAL("m"), 1900000000000);
    expect_string(view, 1, "bool", MINIKV_TYPE_BOOL, LITERAL("true"), 0);
    expect_string(view, 1, "float", MINIKV_TYPE_FLOAT, LITERAL("1.5"), 0);
    expect_string(view, 1, "int", MINIKV_TYPE_INT, LITERAL("-42"), 0);
    expect_string(view, 1, "json", MINIKV_TYPE_JSON, LITERAL("[1]"), 0);
    expect_string(view, 1, "string", MINIKV_TYPE_STRING, LITERAL("text"), 0);
    expect_string(view, 2, "copy", MINIKV_TYPE_BLOB, LITERAL("from the first snapshot"), 0);
    expect_string(view, 2, "logged", MINIKV_TYPE_BLOB, LITERAL("ab\0cd"), 1800000000000);

    const struct members *hash =
        entry_members(expect_key(view, 15, "hash", MINIKV_TYPE_HASH, 1800000000000));
    struct bytes value;
    ck_assert_uint_eq(members_count(hash), 2);
    ck_assert(members_find(hash, LITERAL("b"), &value) && bytes_equal(value, LITERAL("2")));
    ck_assert(members_find(hash, LITERAL("c"), &value) && bytes_equal(value, LITERAL("3")));

    const uint64_t sizes[DATABASES] = {[0] = 4, [1] = 5, [2] = 2, [15] = 1};
    for (uint8_t database = 0; database < DATABASES; database++) {
        ck_assert_uint_eq(view_size(view, database), sizes[database]);
    }
}

static void open_and_check(const struct store_options *options)
{
    struct store *store = NULL;
    struct error error;
    ck_assert_msg(store_open(options, &store, &error) == MINIKV_OK, "%s", error.message);
    struct reader *reader = view_take_reader(store);
    struct view view;
    view_open(&view, store, reader);
    expect_content(&view);
    view_end(&view);
    view_return_reader(reader);
    ck_assert_int_eq(store_close(store, false, &error), MINIKV_OK);
}

/* The last two rounds go by the previous snapshot and the log since. */
TEST_LOOP(a_folder_of_format_1_opens_and_can_be_compacted, 4)
{
    const bool encrypted = _i % 2 == 1;
    struct fake_clock clock;
    fake_clock_init(&clock);
    struct store_options options = store_default_options();
    options.stepped = true;
    options.clock = &clock.clock;
    options.folder.path = scratch_path("data");
    const char *original = encrypted ? "tests/fixtures/format-1/compressed-encrypted"
                                     : "tests/fixtures/format-1/plain";
    ck_assert_int_eq(process_run(ARGS("cp", "-r", original, options.folder.path)).status, 0);
    if (encrypted) {
        options.folder.encryption_key_file = scratch_path("key");
        scratch_write(options.folder.encryption_key_file, LITERAL(KEY));
    }
    scratch_remove(scratch_path(_i < 2 ? "data/snapshots/snapshot_000001.kv"
                                       : "data/snapshots/snapshot_000002.kv"));
    options.compact_on_open = true;
    open_and_check(&options);
    options.compact_on_open = false;
    open_and_check(&options);
}
