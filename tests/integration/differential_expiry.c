/* The two servers read their clocks at different moments, so no deadline here is near, and no two
 * that count from now are close: otherwise GT and LT would depend on timing. */
#include <stdlib.h>

#include "tests/integration/differential.h"

static const long long FIXED_DEADLINES_FROM_S = 70000000000;

/* Never the same twice, in no order, and an hour or more apart. */
static void make_seconds(struct rng *rng, struct buffer *word)
{
    static long long turn;
    (void)rng;
    turn = (turn + 618034) % 1000003;
    buffer_format(word, "%lld", (turn + 1) * 3600);
}

static void make_milliseconds(struct rng *rng, struct buffer *word)
{
    make_seconds(rng, word);
    buffer_format(word, "000");
}

static bool is_near(struct bytes ours, struct bytes theirs, long long units_a_second,
                    long long exact_from_s)
{
    const long long a = strtoll((const char *)ours.data + 1, NULL, 10);
    const long long b = strtoll((const char *)theirs.data + 1, NULL, 10);
    return ours.data[0] == ':' && theirs.data[0] == ':' && a > 0 && b > 0 &&
           b / units_a_second < exact_from_s && llabs(a - b) / units_a_second < 600;
}

static bool near_ttl(struct bytes ours, struct bytes theirs)
{
    return is_near(ours, theirs, 1, INT64_MAX);
}

static bool near_pttl(struct bytes ours, struct bytes theirs)
{
    return is_near(ours, theirs, 1000, INT64_MAX);
}

static bool near_expiretime(struct bytes ours, struct bytes theirs)
{
    return is_near(ours, theirs, 1, FIXED_DEADLINES_FROM_S);
}

static bool near_pexpiretime(struct bytes ours, struct bytes theirs)
{
    return is_near(ours, theirs, 1000, FIXED_DEADLINES_FROM_S);
}

static const struct vocabulary vocabularies[] = {
    {"seconds", NULL, make_seconds},
    {"milliseconds", NULL, make_milliseconds},
    {"unix-seconds", ARGS("70000000000", "70000000001", "80000000000", "9223372036854775"), NULL},
    {"unix-milliseconds",
     ARGS("70000000000000", "70000000000499", "70000000000500", "70000000001000",
          "9223372036854775807"),
     NULL},
    {0},
};

#define CONDITIONS " [NX|XX|GT|lt] [[XX|GT|LT|SOON]]"

static const struct form forms[] = {
    {3, "EXPIRE <key> <seconds>" CONDITIONS, NULL},
    {3, "PEXPIRE <key> <milliseconds>" CONDITIONS, NULL},
    {3, "EXPIREAT <key> <unix-seconds>" CONDITIONS, NULL},
    {3, "PEXPIREAT <key> <unix-milliseconds>" CONDITIONS, NULL},
    {3,
     "(EXPIRE|PEXPIRE|EXPIREAT|PEXPIREAT) <key> "
     "(0|-1|-9223372036854775|-9223372036854776|<extreme>|<non-integer>)" CONDITIONS,
     NULL},
    {1, "(EXPIRE <key> 9223372036854775|EXPIREAT <key> (1|9223372036854776))", NULL},
    {2, "PERSIST <key>", NULL},
    {3, "TTL <key>", near_ttl},
    {3, "PTTL <key>", near_pttl},
    {4, "EXPIRETIME <key>", near_expiretime},
    {4, "PEXPIRETIME <key>", near_pexpiretime},
    {0},
};

const struct differential_family differential_expiry = {forms, vocabularies};
