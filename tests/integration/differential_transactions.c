#include "tests/integration/differential.h"

static const struct form forms[] = {
    {8, "MULTI", NULL},
    {14, "EXEC", NULL},
    {1, "DISCARD", NULL},
    {8, "WATCH <key> [<key>]*", NULL},
    {1, "UNWATCH", NULL},
    {1, "(PING [<text>]|ECHO <binary>)", NULL},
    {1, "NOSUCHCOMMAND [<text>|<key>]*", NULL},
    {0},
};

const struct differential_family differential_transactions = {forms, NULL};
