/* The library: iterators, counting and dumping. */
#include <stdlib.h>

#include "engine/base/buffer.h"
#include "tests/unit/library_fixture.h"

static struct minikv *open_with_fruit(void)
{
    static const char *const names[] = {"apple", "apricot", "fig", "pear", "plum"};
    struct minikv *db = library_open(NULL, NULL);
    for (size_t i = 0; i < TEST_COUNT(names); i++) {
        OK(minikv_set(db, T(names[i]), T(test_format("%zu", i + 1))));
    }
    OK(minikv_set_string(db, T("apex"), T("long gone"), 1));
    return db;
}

TEST(scans_honour_prefix_range_pattern_limit_and_direction)
{
    struct minikv *db = open_with_fruit();
    struct minikv_iterator *keys = NULL;
    OK(minikv_scan(db, T("ap"), MINIKV_NO_LIMIT, 0, &keys));
    ck_assert_str_eq(library_list(keys), "apple=1 apricot=2");
    OK(minikv_scan(db, T(""), 2, MINIKV_SCAN_REVERSE | MINIKV_SCAN_KEYS_ONLY, &keys));
    ck_assert_str_eq(library_list(keys), "plum pear");
    OK(minikv_scan(db, T(""), 0, 0, &keys));
    ck_assert_str_eq(library_list(keys), "");
    OK(minikv_scan_range(db, T("fig"), T("plum"), MINIKV_NO_LIMIT, 0, &keys));
    ck_assert_str_eq(library_list(keys), "fig=3 pear=4");
    OK(minikv_scan_range(db, T("g"), T(""), MINIKV_NO_LIMIT, 0, &keys));
    ck_assert_str_eq(library_list(keys), "pear=4 plum=5");
    OK(minikv_keys(db, T("*p[l-m]*"), MINIKV_NO_LIMIT, MINIKV_SCAN_KEYS_ONLY, &keys));
    ck_assert_str_eq(library_list(keys), "apple plum");
    GIVES(MINIKV_INVALID_ARGUMENT, minikv_scan(db, T(""), 1, 4, &keys));

    uint64_t count = 0;
    OK(minikv_count(db, T(""), &count));
    ck_assert_uint_eq(count, 5);
}

TEST_LOOP(an_iterator_shows_the_store_as_it_was, 2)
{
    enum {
        COUNT = 5000
    };
    struct minikv *db = library_open(NULL, NULL);
    struct minikv_iterator *keys = NULL;
    library_fill(db, "k", COUNT, "old");
    OK(minikv_scan(db, T(""), MINIKV_NO_LIMIT, _i == 0 ? 0 : MINIKV_SCAN_REVERSE, &keys));
    library_fill(db, "k", COUNT, "new");
    library_fill(db, "k002000-", 3000, "unseen by whole slices");
    OK(minikv_delete(db, T("k002500")));

    const struct minikv_item *item = NULL;
    for (int i = 0; i < COUNT; i++) {
        OK(minikv_next(keys, &item));
        ck_assert_str_eq(item->key.data, test_format("k%06d", _i == 0 ? i : COUNT - 1 - i));
        ck_assert_str_eq(item->value.data, "old");
    }
    ck_assert_str_eq(library_list(keys), "");
}

TEST(a_pattern_finds_its_keys_among_many_that_do_not_match)
{
    struct minikv *db = library_open(NULL, NULL);
    struct minikv_iterator *keys = NULL;
    library_fill(db, "k", 5000, "");
    OK(minikv_keys(db, T("*999"), 4, 0, &keys));
    ck_assert_str_eq(library_list(keys), "k000999 k001999 k002999 k003999");
}

TEST(an_item_says_its_type_and_may_be_larger_than_a_slice)
{
    struct minikv *db = library_open(NULL, NULL);
    struct minikv_iterator *keys = NULL;
    const struct minikv_item *item = NULL;
    const char *large = test_format("%0100000d", 7);
    OK(minikv_set_string(db, T(""), T(large), INT64_MAX));
    OK(minikv_hash_set(db, T("h"), T("f"), T("v")));
    OK(minikv_keys(db, T("*"), MINIKV_NO_LIMIT, 0, &keys));
    OK(minikv_next(keys, &item));
    ck_assert(item->type == MINIKV_TYPE_STRING && item->deadline_ms == INT64_MAX);
    ck_assert(strcmp(item->value.data, large) == 0);
    OK(minikv_next(keys, &item));
    ck_assert(item->type == MINIKV_TYPE_HASH && item->value.size == 0);
    ck_assert_str_eq(library_list(keys), "");
}

TEST(one_iterator_too_many_is_refused_until_another_is_freed)
{
    struct minikv *db = library_open(NULL, NULL);
    OK(minikv_set(db, T("a"), T(test_format("%040000d", 0)))); /* fills the first slice */
    OK(minikv_set(db, T("b"), T("")));
    struct minikv_iterator *open[1025];
    for (size_t i = 0; i < 1024; i++) {
        OK(minikv_scan(db, T(""), MINIKV_NO_LIMIT, 0, &open[i]));
    }
    GIVES(MINIKV_BUSY, minikv_scan(db, T(""), MINIKV_NO_LIMIT, 0, &open[1024]));
    minikv_iterator_free(open[0]);
    OK(minikv_scan(db, T(""), MINIKV_NO_LIMIT, 0, &open[0]));
    for (size_t i = 0; i < 1024; i++) {
        minikv_iterator_free(open[i]);
    }
}

static enum minikv_status collect(void *text, const void *data, size_t size)
{
    return text != NULL && buffer_append(text, bytes_of(data, size)) ? MINIKV_OK : MINIKV_IO;
}

TEST(a_dump_has_one_line_for_each_key_whatever_its_bytes)
{
    struct minikv *db = library_open(NULL, NULL);
    struct buffer text = {0};
    OK(minikv_set(db, minikv_data("a\n\0\\\xff", 5), T("")));
    OK(minikv_set(db, T("b c"), T("")));
    OK(minikv_dump_keys(db, collect, &text));
    assert_bytes_equal(buffer_bytes(&text), LITERAL("a\\x0a\\x00\\x5c\\xff\nb c\n"));
    buffer_free(&text);
    GIVES(MINIKV_IO, minikv_dump_keys(db, collect, NULL));
}
