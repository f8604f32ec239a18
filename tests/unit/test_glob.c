#include "engine/base/glob.h"
#include "tests/support/test.h"

static const struct {
    const char *pattern;
    const char *text;
    bool matches;
} examples[] = {
    {"", "", true},         {"", "a", false},         {"*", "", false},
    {"*", "any", true},     {"a*", "a", true},        {"a**", "a", true},
    {"*a", "ba", true},     {"*a", "ab", false},      {"*ab*c", "aabxabc", true},
    {"a*b?", "abbb", true}, {"?", "ab", false},       {"a?", "a", false},
    {"A", "a", false},      {"\\*", "*", true},       {"\\*", "a", false},
    {"\\a", "a", true},     {"a\\", "a\\", true},     {"[abc]", "b", true},
    {"[abc]", "d", false},  {"[^abc]", "d", true},    {"[^abc]", "a", false},
    {"[!a]", "b", false},   {"[a-c]", "b", true},     {"[c-a]", "b", true},
    {"[a-c]", "-", false},  {"[-a]", "-", true},      {"[a-]", "^", true},
    {"[a-]", "-", false},   {"[\\]]", "]", true},     {"[]", "]", false},
    {"[^]", "a", true},     {"[ab", "b", true},       {"[", "[", false},
    {"[^", "x", true},      {"[a-", "-", true},       {"[\\", "\\", true},
    {"[*]", "a", false},    {"*[0-9]", "a1b2", true},
};

TEST(patterns_mean_what_they_mean_to_redis)
{
    for (size_t i = 0; i < TEST_COUNT(examples); i++) {
        ck_assert_msg(glob_match(bytes_of_text(examples[i].pattern),
                                 bytes_of_text(examples[i].text)) == examples[i].matches,
                      "'%s' against '%s'", examples[i].pattern, examples[i].text);
    }
}

TEST(a_zero_byte_is_an_ordinary_byte)
{
    ck_assert(glob_match(LITERAL("a\0*"), LITERAL("a\0b")));
    ck_assert(glob_match(LITERAL("a?b"), LITERAL("a\0b")));
    ck_assert(!glob_match(LITERAL("a\0b"), LITERAL("a\0c")));
}

TEST(folding_covers_literals_classes_and_ranges)
{
    ck_assert(glob_match_folded(LITERAL("MAX*"), LITERAL("maxMemory")));
    ck_assert(glob_match_folded(LITERAL("[X]"), LITERAL("x")));
    ck_assert(glob_match_folded(LITERAL("[a-c]"), LITERAL("B")));
    ck_assert(!glob_match_folded(LITERAL("{"), LITERAL("[")));
}

TEST(thousands_of_stars_neither_recurse_nor_explode)
{
    static uint8_t pattern[4001];
    static uint8_t text[4000];
    for (size_t i = 0; i < sizeof text; i++) {
        pattern[i] = i % 2 == 0 ? '*' : 'a';
        text[i] = 'a';
    }
    pattern[sizeof text] = 'b';
    ck_assert(!glob_match(bytes_of(pattern, sizeof pattern), bytes_of(text, sizeof text)));
    ck_assert(glob_match(bytes_of(pattern, sizeof pattern - 1), bytes_of(text, sizeof text)));
}

TEST(the_literal_prefix_ends_at_the_first_wildcard)
{
    uint8_t out[8];
    assert_bytes_equal(glob_literal_prefix(LITERAL("user:*x"), out, 8), LITERAL("user:"));
    assert_bytes_equal(glob_literal_prefix(LITERAL("a?"), out, 8), LITERAL("a"));
    assert_bytes_equal(glob_literal_prefix(LITERAL("[a]b"), out, 8), LITERAL(""));
    assert_bytes_equal(glob_literal_prefix(LITERAL("a\\*\\[b*"), out, 8), LITERAL("a*[b"));
    assert_bytes_equal(glob_literal_prefix(LITERAL("a\\"), out, 8), LITERAL("a\\"));
    assert_bytes_equal(glob_literal_prefix(LITERAL("abcdef"), out, 3), LITERAL("abc"));
}
