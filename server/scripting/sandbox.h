/* The sandbox: a Lua interpreter in which a script reaches nothing but its own values. The
 * writer's.
 *
 * All scripts share it. Whatever table they all can see is sealed: an empty stand-in that reads
 * through to the real one, and refuses to be written.
 *
 * Functions that take a lua_State may raise errors, so they run only in protected mode. */
#ifndef MINIKV_SCRIPTING_SANDBOX_H
#define MINIKV_SCRIPTING_SANDBOX_H

#include <lauxlib.h>

#include "engine/base/bytes.h"
#include "server/scripting/guard.h"

enum {
    SANDBOX_SOURCE_LIMIT = 4 * 1024 * 1024,
    SANDBOX_NESTING_LIMIT = 1000, /* of tables in a reply or in JSON */
};

struct sandbox {
    struct guard guard;      /* first, so that a guard is its sandbox */
    uint16_t dice[3];        /* math.random's, from script to script */
    uint16_t seeded_dice[3]; /* in their place, once this script has called math.randomseed */
    bool is_seeded;
    bool json_is_changed;
};

static inline struct sandbox *sandbox_of(lua_State *lua)
{
    return (struct sandbox *)guard_of(lua);
}

/* Furnishes a bare interpreter. Pops the table on top of the stack, to be `redis`. */
void sandbox_furnish(lua_State *lua);

/* Undoes the little that the last script could change. */
void sandbox_reset(lua_State *lua);

/* Pushes the real table of globals. */
void sandbox_push_globals(lua_State *lua);

/* Pushes the function that `source` is the text of; or else why it is not, and returns false. */
bool sandbox_compile(lua_State *lua, struct bytes source, const char *name);

/* For the libraries. */

/* Raises an error if the table at `index` is sealed. */
void sandbox_check_writable(lua_State *lua, int index);

/* Puts functions in place of their namesakes in the table on top of the stack. Each of them can
 * end with `return sandbox_call_original(lua)`, which leaves no trace in error messages. */
void sandbox_wrap(lua_State *lua, const luaL_Reg *functions);
int sandbox_call_original(lua_State *lua);

static inline void sandbox_push_bytes(lua_State *lua, struct bytes bytes)
{
    lua_pushlstring(lua, bytes.size != 0 ? (const char *)bytes.data : "", bytes.size);
}

/* A string's bytes, or a number's once it has become one; nothing for any other value. */
static inline struct bytes sandbox_to_bytes(lua_State *lua, int index)
{
    size_t size = 0;
    const char *text = lua_tolstring(lua, index, &size);
    return bytes_of(text, size);
}

static inline struct bytes sandbox_check_bytes(lua_State *lua, int index)
{
    size_t size = 0;
    const char *text = luaL_checklstring(lua, index, &size);
    return bytes_of(text, size);
}

/* Pushes a field of the table on top of the stack without running any code, if it has this type. */
bool sandbox_push_field(lua_State *lua, const char *name, int type);

#endif
