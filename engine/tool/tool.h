/* minikv-tool: what a subcommand is, and what it is given. Each has a file, and a row in table.c.
 */
#ifndef MINIKV_TOOL_TOOL_H
#define MINIKV_TOOL_TOOL_H

#include <stdio.h>

#include "engine/store/offline.h"

/* Bits. Each has a row in arguments.c. */
enum tool_option {
    TOOL_JSON = 1 << 0,
    TOOL_DRY_RUN = 1 << 1,
    TOOL_SALVAGE = 1 << 2,
    TOOL_PREFIX = 1 << 3,
    TOOL_KEYS = 1 << 4,
    TOOL_REPLACE = 1 << 5,
    TOOL_SKIP_UNSUPPORTED = 1 << 6,
    TOOL_MAX_KEY_SIZE = 1 << 7,
    TOOL_MAX_VALUE_SIZE = 1 << 8,
    TOOL_KEY_FILE = 1 << 9,
    TOOL_NEW_KEY_FILE = 1 << 10,
    TOOL_DECRYPT = 1 << 11,
    TOOL_COMPRESSION = 1 << 12,
    TOOL_HELP = 1 << 13,
};

struct invocation {
    const struct subcommand *subcommand;
    unsigned options;           /* those that were given */
    struct store_options store; /* its folder is the operand DIR */
    const char *file;           /* the other operand, or NULL */
    struct bytes prefix;
    const char *new_key_file;
    FILE *out;
};

static inline bool tool_has(const struct invocation *invocation, enum tool_option option)
{
    return (invocation->options & option) != 0;
}

/* What is done with DIR before a subcommand runs. */
enum tool_access {
    TOOL_READS,   /* it must hold a store, and is locked against writers */
    TOOL_CHANGES, /* it must hold a store, and is locked against everybody */
    TOOL_CREATES, /* likewise, but there need be no store yet */
};

/* `offline` is open, and its image empty. MINIKV_CORRUPT makes the exit status 1, any other failure
 * 2. A failure whose message is empty has been reported already. */
typedef enum minikv_status tool_function(const struct invocation *invocation,
                                         struct offline *offline, struct error *error);

struct subcommand {
    const char *name;
    const char *operands; /* one or two words; "DIR" is the data folder */
    enum tool_access access;
    unsigned options;
    tool_function *run;
    const char *summary;
    const char *details;
};

/* Ends with a row that has no name. */
const struct subcommand *tool_subcommands(void);

/* `arguments` start with the subcommand's name. With TOOL_HELP, nothing else is checked, and
 * `subcommand` may be NULL. */
enum minikv_status tool_parse(int count, char **arguments, struct invocation *invocation,
                              struct error *error);

/* For one subcommand, or with NULL for the whole tool. */
void tool_print_help(const struct subcommand *subcommand, FILE *out);

enum minikv_status tool_run(const struct invocation *invocation, struct error *error);

tool_function tool_check, tool_fix, tool_inspect, tool_stats, tool_compact, tool_dump, tool_load,
    tool_restore, tool_rekey, tool_import_rdb, tool_export_rdb, tool_import_docs, tool_export_docs;

#endif
