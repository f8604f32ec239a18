/* The `redis` table: what a script can ask of the server. */
#ifndef MINIKV_SCRIPTING_REDIS_TABLE_H
#define MINIKV_SCRIPTING_REDIS_TABLE_H

#include "server/commands/call.h"
#include "server/scripting/sandbox.h"

/* How the running script reaches the server. It keeps its buffers from one script to the next. */
struct caller {
    struct call call; /* for the script's commands: the EVAL's, with other arguments and reply */
    enum protocol dialect;
    bool may_write;
    bool may_grow;
    size_t events_size; /* when the script began */

    struct buffer arguments; /* of struct bytes */
    struct reply reply;
    struct buffer whole_reply; /* where one that refers to large values is put together */
};

/* Pushes the table. `caller` must outlast the interpreter. */
void redis_table_push(lua_State *lua, struct caller *caller);

/* Runs the command on the stack, and pushes its reply. False if that is an error. */
bool caller_run_command(lua_State *lua, struct caller *caller);

/* The row of the command on the stack, with `call` set up for it; or NULL, with an error pushed,
 * which is `if_unknown` for a name that no command has. */
const struct table_row *caller_find_command(lua_State *lua, struct caller *caller,
                                            const char *if_unknown);

/* After a script: lets go of values, and of buffers that have grown large. */
void caller_tidy(struct caller *caller);
void caller_free(struct caller *caller);

#endif
