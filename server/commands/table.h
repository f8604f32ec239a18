/* The command table. Dispatch, COMMAND, the HELP subcommands and the reference all come from it.
 *
 * Each family declares its commands in its own file, and is listed in table.c:
 *
 *   static const struct command commands[] = {
 *       {"get", get, 2, COMMAND_READ | COMMAND_FAST, {1, 1, 1}, "key", "Returns a value.", NULL},
 *       {0},
 *   };
 *   const struct family string_family = {"string", "Strings", commands};
 *
 * Any thread, after table_prepare. */
#ifndef MINIKV_COMMANDS_TABLE_H
#define MINIKV_COMMANDS_TABLE_H

#include "engine/base/bytes.h"

struct call;

enum command_flag {
    /* Reads keys and changes nothing, so it may be run again if what it saw fails to commit. */
    COMMAND_READ = 1 << 0,
    COMMAND_WRITE = 1 << 1,    /* runs on the writer, and has call->txn */
    COMMAND_GROWS = 1 << 2,    /* a write that may add data: room is made first, or it is refused */
    COMMAND_FAST = 1 << 3,     /* takes constant time, and changes no setting */
    COMMAND_ADMIN = 1 << 4,    /* cannot be rolled back, so BATCH refuses it */
    COMMAND_ON_LOOP = 1 << 5,  /* slices, waits or is slow: on the writer only within an EXEC */
    COMMAND_NO_MULTI = 1 << 6, /* refused inside MULTI */
    COMMAND_NO_AUTH = 1 << 7,  /* allowed before AUTH */
    COMMAND_SECRET = 1 << 8,   /* its arguments hold a password, and are never recorded */
    COMMAND_UNQUEUED = 1 << 9, /* runs at once inside MULTI */
    COMMAND_UNWATCHES = 1 << 10, /* runs on the writer if the session watches keys */
    COMMAND_WATCHES = 1 << 11,   /* runs on the writer, though it writes nothing */
    /* Runs on the writer and may write. Its error undoes nothing: it rolls back for itself. */
    COMMAND_SCRIPT = 1 << 12,
    COMMAND_PUBLISHES = 1 << 13,       /* comes to nothing if the writes around it fail to commit */
    COMMAND_FOR_SUBSCRIBERS = 1 << 14, /* allowed while a RESP2 session subscribes */
};

/* Which arguments are keys; all zeros for none. A negative `last` counts from the end. */
struct key_positions {
    int8_t first;
    int8_t last;
    int8_t step;
};

struct command {
    const char *name;               /* lower case; NULL ends an array of commands */
    void (*run)(struct call *call); /* with subcommands: for the bare name, or NULL */
    int32_t arity;                  /* arguments with the name (and the parent's); -N: at least N */
    uint32_t flags;
    struct key_positions keys;
    const char *syntax; /* what follows the name */
    const char *summary;
    const struct command *subcommands; /* or NULL; give each such array a "help" of call_help */
};

struct family {
    const char *group; /* as COMMAND DOCS has it: "string", "generic", "server"... */
    const char *title; /* a heading of the reference */
    const struct command *commands;
};

enum {
    TABLE_LIMIT = 320, /* commands and subcommands */
    TABLE_NAME_SIZE = 32,
};

/* A command's place in the table. Its subcommands are the rows that follow it. */
struct table_row {
    struct command command;
    const struct family *family;
    const struct table_row *parent; /* of a subcommand; otherwise NULL */
    size_t index;
    size_t subcommand_count;
    char full_name[TABLE_NAME_SIZE]; /* "get", "client|list" */
};

/* Builds the table. Further calls do nothing. */
void table_prepare(void);

/* Rows are in the order of the families, and of declaration within each. */
size_t table_size(void);
const struct table_row *table_row(size_t index);

/* These ignore letter case, and return NULL for an unknown name. */
const struct table_row *table_find(struct bytes name);
const struct table_row *table_find_subcommand(const struct table_row *parent, struct bytes name);

static inline bool command_accepts(const struct command *command, size_t count)
{
    return command->arity < 0 ? count >= (size_t)-command->arity : count == (size_t)command->arity;
}

#endif
