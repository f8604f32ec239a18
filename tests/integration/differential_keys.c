#include "tests/integration/differential.h"

static void add_one_of(struct rng *rng, struct buffer *word, struct bytes choices)
{
    ck_assert(buffer_append(word, bytes_of(choices.data + rng_below(rng, choices.size), 1)));
}

/* A few elements, made of the bytes that mean something in a pattern or that the keys hold. Half
 * are classes, which need not be well formed. */
static void make_pattern(struct rng *rng, struct buffer *word)
{
    for (uint64_t elements = rng_below(rng, 4); elements > 0; elements--) {
        if (rng_one_in(rng, 2)) {
            add_one_of(rng, word, LITERAL("******??]\\aab:\0\xe9"));
            continue;
        }
        add_one_of(rng, word, LITERAL("["));
        for (uint64_t size = rng_below(rng, 5); size > 0; size--) {
            add_one_of(rng, word, size == 2 ? LITERAL("---a") : LITERAL("^^-]\\*abz\0\xe9"));
        }
        add_one_of(rng, word, LITERAL("]]]]]*"));
    }
}

static bool both_found_a_key(struct bytes ours, struct bytes theirs)
{
    return ours.data[0] == '$' && ours.data[1] != '-' && theirs.data[0] == '$' &&
           theirs.data[1] != '-';
}

static const struct vocabulary vocabularies[] = {
    {"key", ARGS("a", "a", "b", "b", "ab", "a:b", "", "*", "]", "a\\", "\xe9"), NULL},
    {"database", ARGS("0", "0", "0", "0", "1", "1", "15"), NULL},
    {"non-database", ARGS("16", "-1", "2147483648", "one", ""), NULL},
    {"pattern", NULL, make_pattern},
    {0},
};

#define DATABASE "(<database>|<database>|<database>|<non-database>)"

/* There are fewer than ten keys, so that both servers return them all on the first page of a SCAN.
 */
static const struct form forms[] = {
    {4, "(DEL|UNLINK) <key> [<key>]*", NULL},
    {4, "(EXISTS|TOUCH) <key> [<key>]*", NULL},
    {2, "TYPE <key>", NULL},
    {6, "(RENAME|RENAMENX) <key> <key>", NULL},
    {5, "COPY <key> <key> [REPLACE|db " DATABASE "]*", NULL},
    {3, "MOVE <key> " DATABASE, NULL},
    {3, "SELECT " DATABASE, NULL},
    {3, "DBSIZE", NULL},
    {2, "RANDOMKEY", both_found_a_key},
    {1, "(FLUSHDB|FLUSHDB|FLUSHALL) [ASYNC|sync|LATER|SYNC ASYNC]", NULL},
    {12, "KEYS (<pattern>|<pattern>|<pattern>|<key>)", in_any_order},
    {6, "SCAN 0 COUNT 1000 [MATCH <pattern>|TYPE (string|STRING|hash|nothing)]*", in_any_order},
    {1, "SCAN (0 COUNT (0|-1|<non-integer>)|0 ORDER|zero|1.5|18446744073709551616)", in_any_order},
    {0},
};

const struct differential_family differential_keys = {forms, vocabularies};
