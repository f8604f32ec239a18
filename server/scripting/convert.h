/* Redis's conversions between replies and Lua's values. Neither runs any of a script's code. */
#ifndef MINIKV_SCRIPTING_CONVERT_H
#define MINIKV_SCRIPTING_CONVERT_H

#include "protocol/reply.h"
#include "server/scripting/sandbox.h"

/* Pushes the value of one whole reply that a command has written. */
void convert_to_lua(lua_State *lua, struct bytes reply);

/* Pops a value, and replies with it. `dialect` is what the script chose with redis.setresp. */
void convert_to_reply(lua_State *lua, struct reply *reply, enum protocol dialect);

/* Replaces the value on top of the stack with {name = value}. */
void convert_enclose(lua_State *lua, const char *name);

/* A number as an argument or a reply has it: with up to 17 digits. Returns `out`, terminated. */
enum {
    CONVERT_NUMBER_SIZE = 32
};

const char *convert_number(double number, char out[CONVERT_NUMBER_SIZE]);

#endif
