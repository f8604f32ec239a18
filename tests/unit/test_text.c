#include "engine/base/text.h"
#include "tests/support/scratch.h"
#include "tests/support/test.h"

#define RAW(text)                                 \
    {                                             \
        (const uint8_t *)(text), sizeof(text) - 1 \
    }

/* Each is "a", a line break, e with an acute accent, and U+1F600. */
static const struct bytes SAME_TEXT[] = {
    RAW("a\n\xc3\xa9\xf0\x9f\x98\x80"),
    RAW("a\r\n\xc3\xa9\xf0\x9f\x98\x80"),
    RAW("a\r\xc3\xa9\xf0\x9f\x98\x80"),
    RAW("\xef\xbb\xbf\x61\n\xc3\xa9\xf0\x9f\x98\x80"),
    RAW("\xff\xfe\x61\0\r\0\n\0\xe9\0\x3d\xd8\0\xde"),
    RAW("\xfe\xff\0a\0\r\0\n\0\xe9\xd8\x3d\xde\0"),
    RAW("a\0\n\0\xe9\0\x3d\xd8\0\xde"),
    RAW("\0a\0\n\0\xe9\xd8\x3d\xde\0"),
    RAW("\xff\xfe\0\0a\0\0\0\n\0\0\0\xe9\0\0\0\0\xf6\1\0"),
    RAW("\0\0\xfe\xff\0\0\0a\0\0\0\n\0\0\0\xe9\0\1\xf6\0"),
};

static void expect_decoded(struct bytes raw, struct bytes expected)
{
    struct buffer text = {0};
    struct error error;
    ck_assert_int_eq(text_decode(raw, &text, &error), MINIKV_OK);
    assert_bytes_equal(buffer_bytes(&text), expected);
    ck_assert_int_eq(text.data[text.size], 0);
    buffer_free(&text);
}

static void expect_refused(struct bytes raw, const char *message)
{
    struct buffer text = {0};
    struct error error;
    ck_assert_int_eq(text_decode(raw, &text, &error), MINIKV_INVALID_VALUE);
    ck_assert_str_eq(error.message, message);
    buffer_free(&text);
}

TEST(every_encoding_and_line_ending_decodes_alike)
{
    for (size_t i = 0; i < TEST_COUNT(SAME_TEXT); i++) {
        expect_decoded(SAME_TEXT[i], SAME_TEXT[0]);
    }
}

TEST(a_mark_alone_is_empty_text)
{
    expect_decoded(LITERAL(""), LITERAL(""));
    expect_decoded(LITERAL("\xef\xbb\xbf"), LITERAL(""));
    expect_decoded(LITERAL("\xff\xfe"), LITERAL(""));
}

TEST(blank_lines_keep_their_count)
{
    expect_decoded(LITERAL("\r\n\r\n\n\r\r"), LITERAL("\n\n\n\n\n"));
}

TEST(a_code_page_passes_through)
{
    expect_decoded(LITERAL("caf\xe9"), LITERAL("caf\xe9"));
}

TEST(what_cannot_be_text_is_refused_with_its_place)
{
    expect_refused(LITERAL("one\r\ntw\0o"), "not a text file: line 2 holds a zero byte");
    expect_refused(LITERAL("\xff\xfe\x61\0b"), "broken UTF-16LE at byte 4; save it as UTF-8");
    expect_refused(LITERAL("\xfe\xff\xd8\x3d\0a"), "broken UTF-16BE at byte 2; save it as UTF-8");
}

TEST(a_file_may_reach_the_limit_but_not_pass_it)
{
    const char *path = scratch_path("file");
    scratch_write(path, LITERAL("12345"));
    struct buffer text = {0};
    struct error error;
    ck_assert_int_eq(text_read_file(path, 5, &text, &error), MINIKV_OK);
    assert_bytes_equal(buffer_bytes(&text), LITERAL("12345"));
    ck_assert_int_eq(text_read_file(path, 4, &text, &error), MINIKV_VALUE_TOO_LARGE);
    ck_assert_int_eq(text_read_file("/dev/zero", 100000, &text, &error), MINIKV_VALUE_TOO_LARGE);
    buffer_free(&text);
}

TEST(only_well_formed_utf8_passes)
{
    static const char *const GOOD[] = {"",
                                       "\x7f",
                                       "\xc2\x80",
                                       "\xe0\xa0\x80",
                                       "\xed\x9f\xbf",
                                       "\xf0\x90\x80\x80",
                                       "\xf4\x8f\xbf\xbf"};
    static const char *const BAD[] = {"\x80",
                                      "\xc1\xbf",
                                      "\xc2",
                                      "\xc2z",
                                      "\xe0\x9f\xbf",
                                      "\xed\xa0\x80",
                                      "\xf0\x8f\xbf\xbf",
                                      "\xf4\x90\x80\x80",
                                      "\xf8\x88\x80\x80",
                                      "a\xe2\x82"};
    for (size_t i = 0; i < TEST_COUNT(GOOD); i++) {
        ck_assert_msg(text_is_utf8(bytes_of_text(GOOD[i])), "good %zu", i);
    }
    for (size_t i = 0; i < TEST_COUNT(BAD); i++) {
        ck_assert_msg(!text_is_utf8(bytes_of_text(BAD[i])), "bad %zu", i);
    }
}

TEST(a_word_matches_whole_and_in_any_case)
{
    ck_assert(text_is_word(LITERAL("Max-Key"), "max-key"));
    ck_assert(!text_is_word(LITERAL("max"), "max-key"));
    ck_assert(!text_is_word(LITERAL("max\0"), "max"));
    ck_assert(!text_is_word(LITERAL("max\rkey"), "max-key"));
}
