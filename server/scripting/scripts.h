/* Scripts: one interpreter and one cache for the whole server. The writer's, within a
 * COMMAND_SCRIPT, except where it says otherwise. */
#ifndef MINIKV_SCRIPTING_SCRIPTS_H
#define MINIKV_SCRIPTING_SCRIPTS_H

#include "server/commands/call.h"
#include "server/scripting/digest.h"

struct scripts;

/* Any thread. NULL when memory runs out. Lua does not start until it is needed. */
struct scripts *scripts_create(void);
void scripts_destroy(struct scripts *scripts);

struct script_request {
    struct digest digest;
    const struct bytes *source; /* NULL if the script is to be found by its digest alone */
    bool only_loads;            /* and replies with the digest */
    bool is_read_only;
    const struct bytes *operands; /* the keys, and then the other arguments */
    size_t key_count;
    size_t operand_count;
};

/* Replies. A script that is halted leaves neither writes nor events. */
void scripts_serve(struct scripts *scripts, struct call *call,
                   const struct script_request *request);

bool scripts_has(struct scripts *scripts, const struct digest *digest);
void scripts_flush(struct scripts *scripts);

/* Any thread. True if a script was running: it will be rolled back. */
bool scripts_kill(struct scripts *scripts);

/* Any thread. For a server that means to stop: scripts get one more second, after which each is
 * halted within a millisecond. It lapses after a minute, in case the server goes on after all and
 * nobody is left to call it off. */
void scripts_wind_down(struct scripts *scripts, bool is_on);

void scripts_fail_unknown(struct call *call); /* NOSCRIPT */

#endif
