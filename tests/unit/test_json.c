#include "engine/types/json.h"
#include "tests/support/test.h"

TEST(what_the_standard_allows_is_accepted)
{
    static const char *const texts[] = {
        "0",
        "-0.0e+0",
        " 7 ",
        "1e999999",
        "123456789012345678901234567890",
        "null",
        "\"\x7f\"",
        "\"\\ud800\"",
        "\"\\u0000😀\"",
        "\t\r\n[[], {}]\n",
        "{\"\":1}",
        "true",
        "{\"a\":1,\"a\":2}",
    };
    for (size_t i = 0; i < TEST_COUNT(texts); i++) {
        struct error error;
        ck_assert_msg(json_check(bytes_of_text(texts[i]), &error) == MINIKV_OK, "%s: %s", texts[i],
                      error.message);
    }
}

TEST(all_else_is_refused)
{
    static const char *const texts[] = {
        "",
        " ",
        "01",
        "1.",
        ".5",
        "+1",
        "-",
        "1e",
        "NaN",
        "tru",
        "[1,]",
        "{\"a\":1,}",
        "{a:1}",
        "[",
        "{\"a\"",
        "\"open",
        "\"\\x\"",
        "\"\\u12\"",
        "\"a\nb\"",
        "\"\x1f\"",
        "{} {}",
        "{} \"x",
        "1 tr",
        "[]]",
        "\f1",
        "[\v]",
        "/**/1",
        "\xef\xbb\xbf{}",
        "\"\xc0\x80\"",
        "\"\xed\xa0\x80\"",
        "'a'",
        "[1}",
        "{\"a\":1]",
        "[1 2]",
    };
    for (size_t i = 0; i < TEST_COUNT(texts); i++) {
        struct error error;
        ck_assert_msg(json_check(bytes_of_text(texts[i]), &error) == MINIKV_INVALID_VALUE, "%s",
                      texts[i]);
    }
    ck_assert_int_eq(json_check(LITERAL("{}\0"), &(struct error){0}), MINIKV_INVALID_VALUE);
}

TEST(a_refusal_names_the_place)
{
    struct error error;
    json_check(LITERAL("{\n \"é\": ?}"), &error);
    ck_assert_pstr_ne(strstr(error.message, "offset 9 (line 2, column 7)"), NULL);
    json_check(LITERAL("[1, 2"), &error);
    ck_assert_pstr_ne(strstr(error.message, "offset 5 "), NULL);
    json_check(LITERAL("{}  x"), &error);
    ck_assert_pstr_ne(strstr(error.message, "offset 4 "), NULL);
}

TEST(nesting_is_limited)
{
    for (size_t depth = JSON_DEPTH_LIMIT; depth <= JSON_DEPTH_LIMIT + 1; depth++) {
        char *text = test_format("%*s", (int)(2 * depth), "");
        memset(text, '[', depth);
        memset(text + depth, ']', depth);
        ck_assert_int_eq(json_check(bytes_of_text(text), &(struct error){0}),
                         depth == JSON_DEPTH_LIMIT ? MINIKV_OK : MINIKV_INVALID_VALUE);
    }
}

TEST(taking_a_member_leaves_every_other_byte)
{
    static const char *const cases[][3] = {
        {" { } ", "{ }", ""},
        {"{\"id\":\"x\"}", "{}", "x"},
        {"{ \"id\" : 12 , \"a\":1.0}", "{ \"a\":1.0}", "12"},
        {"{\"a\":[1],\"id\":\"\\u0078\",\"b\":2}", "{\"a\":[1],\"b\":2}", "x"},
        {"{\"a\":1 , \"\\u0069d\":null }", "{\"a\":1 }", ""},
        {"{\"id\":{\"id\":\"x\"},\"a\":true}", "{\"a\":true}", ""},
        {"{\"a\":{\"id\":1},\"b\":\"id\"}", "{\"a\":{\"id\":1},\"b\":\"id\"}", ""},
    };
    for (size_t i = 0; i < TEST_COUNT(cases); i++) {
        struct json_member member = {0};
        struct buffer rest = {0};
        ck_assert_int_eq(
            json_take_member(bytes_of_text(cases[i][0]), "id", &member, &rest, &(struct error){0}),
            MINIKV_OK);
        assert_bytes_equal(buffer_bytes(&rest), bytes_of_text(cases[i][1]));
        assert_bytes_equal(buffer_bytes(&member.value), bytes_of_text(cases[i][2]));
        buffer_free(&member.value);
        buffer_free(&rest);
    }
}
