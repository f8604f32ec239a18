/* The library: keys, deadlines, batches, hashes, typed values and blobs. */
#include <math.h>
#include <stdlib.h>

#include "engine/api/handle.h"
#include "tests/support/fake_clock.h"
#include "tests/unit/library_fixture.h"

static struct fake_clock fake;

static struct minikv *open_on_fake_clock(void)
{
    struct minikv *db = NULL;
    fake_clock_init(&fake);
    OK(handle_open(NULL, NULL, &fake.clock, &db));
    return library_keep(db);
}

TEST(any_bytes_are_keys_and_values_and_so_are_none)
{
    struct minikv *db = library_open(NULL, NULL);
    struct minikv_value value;
    OK(minikv_set(db, minikv_data("a\0b", 3), minikv_data("\xff\0", 2)));
    OK(minikv_get(db, minikv_data("a\0b", 3), &value));
    assert_bytes_equal(bytes_of(value.data, value.size + 1), LITERAL("\xff\0\0"));
    minikv_value_free(&value);
    ck_assert_str_eq(library_get(db, "a"), "(not found)");
    ck_assert_str_eq(minikv_last_error()->message, "not found");

    bool exists = false;
    OK(minikv_set(db, minikv_data(NULL, 0), minikv_data(NULL, 0)));
    ck_assert_str_eq(library_get(db, ""), "");
    OK(minikv_exists(db, T(""), &exists));
    ck_assert(exists);
    OK(minikv_delete(db, T("")));
    OK(minikv_delete(db, T("")));
    OK(minikv_exists(db, T(""), &exists));
    ck_assert(!exists);
}

TEST(get_into_says_how_much_room_a_value_needs)
{
    struct minikv *db = library_open(NULL, NULL);
    char room[5];
    size_t size = 0;
    OK(minikv_set(db, T("k"), T("hello")));
    GIVES(MINIKV_VALUE_TOO_LARGE, minikv_get_into(db, T("k"), NULL, 0, &size));
    ck_assert_uint_eq(size, 5);
    OK(minikv_get_into(db, T("k"), room, sizeof room, &size));
    assert_bytes_equal(bytes_of(room, size), LITERAL("hello"));
}

TEST(the_default_limits_are_exact)
{
    enum {
        VALUE = 10 << 20
    };
    struct minikv *db = library_open(NULL, NULL);
    const void *zeros = test_keep(calloc(1, VALUE + 1));
    OK(minikv_set(db, minikv_data(zeros, 1024), minikv_data(zeros, VALUE)));
    GIVES(MINIKV_KEY_TOO_LARGE, minikv_set(db, minikv_data(zeros, 1025), T("v")));
    GIVES(MINIKV_VALUE_TOO_LARGE, minikv_set(db, T("k"), minikv_data(zeros, VALUE + 1)));
    OK(minikv_delete(db, minikv_data(zeros, VALUE)));
}

TEST(databases_are_apart)
{
    struct minikv *db = library_open(NULL, NULL);
    struct minikv *other = NULL;
    GIVES(MINIKV_INVALID_ARGUMENT, minikv_with_database(db, 16, &other));
    OK(minikv_with_database(db, 15, &other));
    OK(minikv_set(library_keep(other), T("k"), T("v")));
    ck_assert_str_eq(library_get(other, "k"), "v");
    ck_assert_str_eq(library_get(db, "k"), "(not found)");
}

TEST(a_key_is_expired_until_it_is_removed_and_then_not_found)
{
    struct minikv *db = open_on_fake_clock();
    int64_t ttl_ms = 0;
    bool changed = false;
    OK(minikv_set(db, T("k"), T("v")));
    OK(minikv_ttl(db, T("k"), &ttl_ms));
    ck_assert_int_eq(ttl_ms, -1);
    OK(minikv_expire(db, T("k"), INT64_MAX));
    OK(minikv_persist(db, T("k"), &changed));
    ck_assert(changed);
    OK(minikv_persist(db, T("k"), &changed));
    ck_assert(!changed);
    GIVES(MINIKV_NOT_FOUND, minikv_expire(db, T("other"), 5));
    GIVES(MINIKV_INVALID_ARGUMENT, minikv_set_with_ttl(db, T("k"), T("v"), 0));

    OK(minikv_set_with_ttl(db, T("k"), T("v"), 500));
    fake_clock_step(&fake, 200);
    OK(minikv_ttl(db, T("k"), &ttl_ms));
    ck_assert_int_eq(ttl_ms, 300);
    fake_clock_step(&fake, 301); /* the steady clock stands still, so no sweep is due */
    ck_assert_str_eq(library_get(db, "k"), "(expired)");
    GIVES(MINIKV_EXPIRED, minikv_persist(db, T("k"), NULL));
    fake_clock_advance(&fake, 1000);
    WAIT_UNTIL(minikv_ttl(db, T("k"), &ttl_ms) == MINIKV_NOT_FOUND);
}

TEST(conditional_writes_change_nothing_when_they_lose)
{
    struct minikv *db = open_on_fake_clock();
    bool swapped = true;
    int64_t ttl_ms = 0;
    OK(minikv_compare_and_swap(db, T("k"), T(""), T("x"), &swapped));
    ck_assert(!swapped);
    OK(minikv_setnx(db, T("k"), T("a"), 900));
    GIVES(MINIKV_EXISTS, minikv_setnx(db, T("k"), T("b"), 0));
    OK(minikv_compare_and_swap(db, T("k"), T("b"), T("c"), &swapped));
    ck_assert(!swapped);
    OK(minikv_compare_and_swap(db, T("k"), T("a"), T("d"), &swapped));
    ck_assert(swapped);
    OK(minikv_ttl(db, T("k"), &ttl_ms));
    ck_assert_int_eq(ttl_ms, 900);

    struct minikv_value old;
    OK(minikv_get_and_set(db, T("k"), T("e"), &old));
    ck_assert_str_eq(old.data, "d");
    minikv_value_free(&old);
    OK(minikv_get_and_set(db, T("new"), T("f"), &old));
    ck_assert_ptr_null(old.data);
    GIVES(MINIKV_VALUE_TOO_LARGE,
          minikv_get_and_set(db, T("k"), minikv_data(test_keep(calloc(11, 1 << 20)), 11 << 20),
                             &old));
    ck_assert_str_eq(library_get(db, "k"), "e");
}

TEST(counters_start_at_zero_and_refuse_what_is_no_number)
{
    struct minikv *db = library_open(NULL, NULL);
    int64_t sum = 0;
    OK(minikv_incr(db, T("n"), NULL));
    OK(minikv_incrby(db, T("n"), 42, NULL));
    OK(minikv_decr(db, T("n"), &sum));
    ck_assert_int_eq(sum, 42);
    GIVES(MINIKV_OVERFLOW, minikv_incrby(db, T("n"), INT64_MAX, &sum));
    ck_assert_int_eq(sum, 42);
    OK(minikv_set(db, T("n"), T("many")));
    GIVES(MINIKV_INVALID_VALUE, minikv_incr(db, T("n"), &sum));
}

TEST(a_batch_is_written_whole_or_not_at_all)
{
    struct minikv *db = open_on_fake_clock();
    struct minikv_batch *batch = NULL;
    int64_t ttl_ms = 0;
    OK(minikv_set(db, T("old"), T("0")));
    OK(minikv_batch_create(db, &batch));
    OK(minikv_batch_set(batch, T("dropped"), T("1")));
    minikv_batch_discard(batch);
    OK(minikv_batch_set_with_ttl(batch, T("a"), T("1"), 700));
    OK(minikv_batch_delete(batch, T("never")));
    OK(minikv_batch_hash_set(batch, T("old"), T("f"), T("v")));
    GIVES(MINIKV_TYPE_MISMATCH, minikv_batch_write(batch));
    ck_assert_str_eq(library_get(db, "a"), "(not found)");

    OK(minikv_delete(db, T("old")));
    fake_clock_advance(&fake, 100);
    OK(minikv_batch_write(batch));
    OK(minikv_ttl(db, T("a"), &ttl_ms));
    ck_assert_int_eq(ttl_ms, 700);
    ck_assert_str_eq(library_get(db, "dropped"), "(not found)");

    OK(minikv_batch_hash_delete(batch, T("old"), T("f")));
    OK(minikv_batch_write(batch));
    ck_assert_str_eq(library_get(db, "old"), "(not found)");
    minikv_batch_free(batch);
}

TEST(a_batch_that_lost_a_change_cannot_be_written)
{
    struct minikv_options options = minikv_default_options();
    options.max_batch_size = 20;
    struct minikv *db = library_open(NULL, &options);
    struct minikv_batch *batch = NULL;
    OK(minikv_batch_create(db, &batch));
    OK(minikv_batch_set(batch, T("a"), T("1")));
    GIVES(MINIKV_BATCH_TOO_BIG, minikv_batch_set(batch, T("b"), T("22")));
    GIVES(MINIKV_BATCH_TOO_BIG, minikv_batch_write(batch));
    ck_assert_str_eq(library_get(db, "a"), "(not found)");
    minikv_batch_discard(batch);
    OK(minikv_batch_set(batch, T("a"), T("1")));
    OK(minikv_batch_set(batch, T("b"), T("2")));
    OK(minikv_batch_write(batch));
    minikv_batch_free(batch);
}

TEST(at_the_memory_limit_only_removals_go_through)
{
    struct minikv_options options = minikv_default_options();
    options.max_memory = 1 << 20;
    struct minikv *db = library_open(NULL, &options);
    OK(minikv_set(db, T("big"), minikv_data(test_keep(calloc(2, 1 << 20)), 2 << 20)));
    GIVES(MINIKV_FULL, minikv_set(db, T("k"), T("v")));
    OK(minikv_delete(db, T("big")));
    OK(minikv_set(db, T("k"), T("v")));
}

TEST(a_hash_lives_as_long_as_it_has_fields)
{
    struct minikv *db = library_open(NULL, NULL);
    struct minikv_iterator *fields = NULL;
    struct minikv_value value;
    uint64_t count = 0;
    OK(minikv_hash_set(db, T("h"), T("b"), T("2")));
    OK(minikv_hash_set(db, T("h"), T("a"), T("1")));
    OK(minikv_hash_get(db, T("h"), T("b"), &value));
    ck_assert_str_eq(test_keep(value.data), "2");
    GIVES(MINIKV_NOT_FOUND, minikv_hash_get(db, T("h"), T("c"), &value));
    OK(minikv_hash_count(db, T("h"), &count));
    ck_assert_uint_eq(count, 2);
    ck_assert_str_eq(library_get(db, "h"), "(type mismatch)");
    OK(minikv_hash_scan(db, T("h"), T(""), MINIKV_NO_LIMIT, 0, &fields));

    OK(minikv_hash_delete(db, T("h"), T("a")));
    OK(minikv_hash_delete(db, T("h"), T("b")));
    OK(minikv_hash_delete(db, T("h"), T("b")));
    ck_assert_str_eq(library_get(db, "h"), "(not found)");
    ck_assert_str_eq(library_list(fields), "a=1 b=2");

    OK(minikv_set(db, T("s"), T("v")));
    GIVES(MINIKV_TYPE_MISMATCH, minikv_hash_set(db, T("s"), T("f"), T("v")));
    GIVES(MINIKV_TYPE_MISMATCH, minikv_hash_scan(db, T("s"), T(""), 1, 0, &fields));
}

TEST(typed_values_come_back_as_their_own_type_only)
{
    struct minikv *db = open_on_fake_clock();
    OK(minikv_set_int(db, T("i"), INT64_MIN, FAKE_CLOCK_START_MS + 5));
    OK(minikv_set_float(db, T("f"), 0.1 + 0.2, MINIKV_NO_DEADLINE));
    OK(minikv_set_bool(db, T("b"), true, MINIKV_NO_DEADLINE));
    OK(minikv_set_string(db, T("s"), T("é"), MINIKV_NO_DEADLINE));
    OK(minikv_set_json(db, T("j"), T(" [1.50] "), MINIKV_NO_DEADLINE));

    int64_t integer = 0;
    double real = 0;
    bool truth = false;
    struct minikv_value text;
    OK(minikv_get_int(db, T("i"), &integer));
    OK(minikv_get_float(db, T("f"), &real));
    OK(minikv_get_bool(db, T("b"), &truth));
    ck_assert(integer == INT64_MIN && real == 0.1 + 0.2 && truth);
    OK(minikv_get_string(db, T("s"), &text));
    ck_assert_str_eq(test_keep(text.data), "é");
    OK(minikv_get_json(db, T("j"), &text));
    ck_assert_str_eq(test_keep(text.data), " [1.50] ");
    GIVES(MINIKV_TYPE_MISMATCH, minikv_get_float(db, T("i"), &real));
    GIVES(MINIKV_TYPE_MISMATCH, minikv_get_string(db, T("j"), &text));

    enum minikv_type type = MINIKV_TYPE_BLOB;
    int64_t deadline_ms = 0;
    OK(minikv_get_typed(db, T("i"), &type, NULL, &deadline_ms));
    ck_assert(type == MINIKV_TYPE_INT && deadline_ms == FAKE_CLOCK_START_MS + 5);

    GIVES(MINIKV_INVALID_VALUE, minikv_set_float(db, T("b"), NAN, 0));
    GIVES(MINIKV_INVALID_VALUE, minikv_set_string(db, T("b"), T("\xc0\x80"), 0));
    GIVES(MINIKV_INVALID_VALUE, minikv_set_json(db, T("b"), minikv_data(NULL, 0), 0));
    GIVES(MINIKV_INVALID_ARGUMENT, minikv_set_typed(db, T("b"), MINIKV_TYPE_HASH, T(""), 0));
    ck_assert_str_eq(library_get(db, "b"), "true");
}

struct pattern {
    size_t at;
    size_t end;
};

static uint8_t pattern_byte(size_t at)
{
    return (uint8_t)(at % 251 + at / 65536);
}

static enum minikv_status give_pattern(void *context, void *buffer, size_t capacity, size_t *size)
{
    struct pattern *pattern = context;
    for (*size = 0; *size < capacity && *size < 70001 && pattern->at < pattern->end; ++*size) {
        ((uint8_t *)buffer)[*size] = pattern_byte(pattern->at++);
    }
    return MINIKV_OK;
}

static void stream_through_a_restart(size_t size)
{
    struct minikv_options options = minikv_default_options();
    options.max_value_size = size + 1;
    const char *path = scratch_folder();
    struct minikv *db = library_open(path, &options);
    OK(minikv_set_blob(db, T("k"), size, give_pattern, &(struct pattern){0, SIZE_MAX}, 0));
    GIVES(MINIKV_INVALID_VALUE,
          minikv_set_blob(db, T("k"), size + 1, give_pattern, &(struct pattern){0, 1}, 0));
    GIVES(MINIKV_VALUE_TOO_LARGE, minikv_set_blob(db, T("k"), size + 2, give_pattern, NULL, 0));
    OK(minikv_close(db));

    db = library_open(path, NULL);
    struct minikv_blob *blob = NULL;
    uint64_t stated = 0;
    OK(minikv_get_blob(db, T("k"), &blob, &stated, NULL));
    OK(minikv_delete(db, T("k")));
    OK(minikv_close(db));
    size_t at = 0;
    size_t wrong = 0;
    uint8_t piece[9999];
    for (size_t got; (got = minikv_blob_read(blob, piece, sizeof piece)) > 0;) {
        for (size_t i = 0; i < got; i++) {
            wrong += piece[i] != pattern_byte(at++);
        }
    }
    minikv_blob_free(blob);
    ck_assert(stated == size && at == size && wrong == 0);
}

TEST_LOOP(an_open_blob_outlives_its_key_and_its_store, 2)
{
    stream_through_a_restart(_i == 0 ? 100 : 1500 * 1000);
}

SLOW_TEST(a_blob_of_100_megabytes_streams_in_and_out)
{
    stream_through_a_restart((size_t)100 << 20);
}
