#include <stdlib.h>

#include "tests/integration/differential.h"

static bool is_string(struct bytes reply)
{
    return reply.data[0] == '$' && reply.data[1] != '-';
}

/* Two strings, or two arrays of one length. */
static bool alike_in_shape(struct bytes ours, struct bytes theirs)
{
    return (is_string(ours) && is_string(theirs)) ||
           (ours.data[0] == '*' && theirs.data[0] == '*' &&
            strtol((const char *)ours.data + 1, NULL, 10) ==
                strtol((const char *)theirs.data + 1, NULL, 10));
}

/* For a command that asks for every field, unless it has been cut short to ask for any one. */
static bool all_or_any(struct bytes ours, struct bytes theirs)
{
    return in_any_order(ours, theirs) || (is_string(ours) && is_string(theirs));
}

static const struct vocabulary vocabularies[] = {
    {"field", ARGS("f", "f", "g", "a", "ab", "a:b", "", "*", "7", "\xe9"), NULL},
    {0},
};

#define VALUE "(<text>|<integer>|<integer>|<extreme>|<float>|<binary>|<non-integer>)"

/* No hash has more than ten fields, so that both servers return it on the first page of a scan. */
static const struct form forms[] = {
    {16, "(HSET|HSET|HMSET) <key> <field> " VALUE " [<field> " VALUE "]*", NULL},
    {1, "HSET <key> <field> <large>", NULL},
    {3, "HSETNX <key> <field> " VALUE, NULL},
    {8, "(HGET|HEXISTS|HSTRLEN) <key> <field>", NULL},
    {3, "HMGET <key> <field> [<field>]*", NULL},
    {6, "(HGETALL|HKEYS|HVALS) <key>", in_any_order},
    {6, "HDEL <key> <field> [<field>]*", NULL},
    {2, "HLEN <key>", NULL},
    {5, "HINCRBY <key> <field> (<integer>|<integer>|<extreme>|<non-integer>)", NULL},
    {5, "HINCRBYFLOAT <key> <field> (<float>|<integer>|<text>)", NULL},
    {3, "HRANDFIELD <key> [(0|1|2|-1|-7|<non-integer>) [WITHVALUES|values]]", alike_in_shape},
    {2, "HRANDFIELD <key> (10|9223372036854775807|-9223372036854775808) [withvalues]", all_or_any},
    {5, "HSCAN <key> 0 COUNT 1000 [MATCH (<pattern>|<field>)]*", in_any_order},
    {1, "HSCAN <key> (0 COUNT (0|-1|<non-integer>)|0 TYPE hash|0 MATCH|zero)", in_any_order},
    {4, "DEL <key>", NULL},
    {0},
};

const struct differential_family differential_hashes = {forms, vocabularies};
