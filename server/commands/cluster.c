/* There is no cluster mode. Clients probe for it, and know it by this very error. */
#include "server/commands/call.h"
#include "server/commands/families.h"

static void refuse(struct call *call)
{
    call_fail(call, "ERR This instance has cluster support disabled");
}

#define REFUSED "Replies that cluster support is disabled."

static const struct command commands[] = {
    {"cluster", refuse, -2, 0, {0}, "subcommand [argument ...]", REFUSED, NULL},
    {"readonly", refuse, 1, COMMAND_FAST, {0}, "", REFUSED, NULL},
    {"readwrite", refuse, 1, COMMAND_FAST, {0}, "", REFUSED, NULL},
    {"asking", refuse, 1, COMMAND_FAST, {0}, "", REFUSED, NULL},
    {0},
};

const struct family cluster_family = {"cluster", "Cluster", commands};
