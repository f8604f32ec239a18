#include "engine/index/entry.h"
#include "tests/integration/differential.h"

static void make_bytes(struct rng *rng, struct buffer *word, size_t size)
{
    ck_assert(buffer_reserve(word, size));
    rng_fill(rng, word->data, size);
    word->size = size;
}

static void make_binary(struct rng *rng, struct buffer *word)
{
    make_bytes(rng, word, rng_between(rng, 1, 40));
}

/* Sizes at which a value turns into a rope, or a rope gains a piece. */
static uint64_t large_size(struct rng *rng)
{
    const uint64_t edges[] = {ENTRY_INLINE_LIMIT / 2, ENTRY_INLINE_LIMIT, 8192, 16384, 65536};
    return edges[rng_below(rng, TEST_COUNT(edges))] - 3 + rng_below(rng, 7);
}

static void make_large(struct rng *rng, struct buffer *word)
{
    make_bytes(rng, word, large_size(rng));
}

static int64_t some_offset(struct rng *rng)
{
    return (int64_t)(rng_one_in(rng, 4) ? large_size(rng) : rng_below(rng, 12));
}

static void make_offset(struct rng *rng, struct buffer *word)
{
    buffer_format(word, "%lld", (long long)some_offset(rng));
}

static void make_index(struct rng *rng, struct buffer *word)
{
    const long long offset = some_offset(rng);
    buffer_format(word, "%lld", rng_one_in(rng, 2) ? offset : -offset);
}

static void make_bit_offset(struct rng *rng, struct buffer *word)
{
    buffer_format(word, "%lld", (long long)some_offset(rng) * 8 + (long long)rng_below(rng, 8));
}

static void make_bit_index(struct rng *rng, struct buffer *word)
{
    ck_assert(buffer_assign(word, rng_one_in(rng, 2) ? LITERAL("-") : LITERAL("")));
    make_bit_offset(rng, word);
}

static const struct vocabulary vocabularies[] = {
    {"text", ARGS("", "x", "hello world", "a\r\nb", "\xff\xfe", "caf\xc3\xa9"), NULL},
    {"integer", ARGS("0", "1", "-1", "7", "-42", "1000000", "4294967296"), NULL},
    {"extreme",
     ARGS("9223372036854775807", "9223372036854775806", "-9223372036854775808",
          "-9223372036854775807"),
     NULL},
    {"non-integer",
     ARGS("", " 1", "1 ", "+1", "01", "-0", "-", "1.0", "1e3", "0x10", "one", "9223372036854775808",
          "-9223372036854775809", "18446744073709551616"),
     NULL},
    {"float",
     ARGS("0.1", "-0.1", "3.0e3", ".5", "5.", "1e-17", "1e-18", "-1e-30", "1e30", "1e4932",
          "-1e4932", "1e4933", "1e-4950", "1e-5000", "inf", "-Infinity", "nan", "0x1.8p1", "1,5",
          "1e", "123456789.123456789"),
     NULL},
    {"binary", NULL, make_binary},
    {"large", NULL, make_large},
    {"offset", NULL, make_offset},
    {"index", NULL, make_index},
    {"bit-offset", NULL, make_bit_offset},
    {"bit-index", NULL, make_bit_index},
    {0},
};

#define VALUE "(<text>|<integer>|<integer>|<extreme>|<non-integer>|<float>|<binary>|<large>)"
#define DEADLINE "EX <seconds>|px <milliseconds>|EXAT <unix-seconds>|PXAT <unix-milliseconds>"
#define BAD_DEADLINE "(EX|PX|EXAT|PXAT) (0|-1|<non-integer>)|(EX|PX|EXAT) 9223372036854775807"
#define AMOUNT "(<integer>|<integer>|<integer>|<extreme>|<non-integer>)"
#define INDEX "(<index>|<index>|<index>|<index>|<index>|<index>|<extreme>|<non-integer>)"

static const struct form forms[] = {
    {16, "GET <key>", NULL},
    {16, "SET <key> " VALUE, NULL},
    {10, "SET <key> " VALUE " [NX|xx|GET|KEEPTTL|" DEADLINE "]*", NULL},
    {2, "SET <key> <text> [GET] (" BAD_DEADLINE "|PERSIST) [NX|XX]", NULL},
    {2, "SETNX <key> " VALUE, NULL},
    {2, "SETEX <key> (<seconds>|<seconds>|0|-1|<non-integer>|<extreme>) " VALUE, NULL},
    {2, "PSETEX <key> (<milliseconds>|<milliseconds>|0|<non-integer>|<extreme>) " VALUE, NULL},
    {2, "GETSET <key> " VALUE, NULL},
    {2, "GETDEL <key>", NULL},
    {4, "GETEX <key> [PERSIST|" DEADLINE "]*", NULL},
    {2, "GETEX <key> (" BAD_DEADLINE "|EXAT 1|PXAT 1|KEEPTTL|NX|GET)", NULL},
    {6, "MGET <key> [<key>]* [<key>]*", NULL},
    {6, "MSET <key> " VALUE " [<key> " VALUE "]*", NULL},
    {2, "MSETNX <key> " VALUE " [<key> " VALUE "]", NULL},

    {6, "APPEND <key> " VALUE, NULL},
    {3, "STRLEN <key>", NULL},
    {6, "(GETRANGE|GETRANGE|SUBSTR) <key> " INDEX " " INDEX, NULL},
    {6, "SETRANGE <key> <offset> " VALUE, NULL},
    {1, "SETRANGE <key> (-1|536870912|<extreme>|<non-integer>) <text>", NULL},

    {6, "(INCR|DECR) <key>", NULL},
    {6, "(INCRBY|DECRBY) <key> " AMOUNT, NULL},
    {6, "INCRBYFLOAT <key> (<float>|<float>|" AMOUNT ")", NULL},

    {5, "SETBIT <key> <bit-offset> (0|1)", NULL},
    {1, "SETBIT <key> (0|-1|4294967296|<non-integer>) (1|2|-1|<non-integer>)", NULL},
    {3, "GETBIT <key> (<bit-offset>|<bit-offset>|4294967295|4294967296|-1|<non-integer>)", NULL},
    {4, "BITCOUNT <key> [" INDEX " " INDEX " [BYTE|bit|nibble]]", NULL},
    {3, "BITCOUNT <key> <bit-index> <bit-index> BIT", NULL},
    {0},
};

const struct differential_family differential_strings = {forms, vocabularies};
