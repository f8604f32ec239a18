#include "server/scripting/sandbox.h"

#include <lua-bitop.h>
#include <lua-cjson.h>
#include <lualib.h>

#include "server/scripting/libraries.h"

enum {
    SOURCE_PIECE_SIZE = 256 /* compiled between two checks */
};

/* All that is taken from the base library. Notably absent: getfenv and setfenv, which would reach
 * cached functions, and newproxy, the only way to have the collector run a script's code. */
static const char *const BASE_NAMES[] = {
    "_VERSION", "assert",     "collectgarbage", "error",        "gcinfo",   "getmetatable",
    "ipairs",   "loadstring", "next",           "pairs",        "pcall",    "rawequal",
    "rawget",   "rawset",     "select",         "setmetatable", "tonumber", "tostring",
    "type",     "unpack",     "xpcall",         NULL,
};

static const struct library {
    const char *name;
    lua_CFunction open;
    void (*adapt)(lua_State *lua);
} LIBRARIES[] = {
    {"table", luaopen_table, library_adapt_table}, {"string", luaopen_string, library_adapt_string},
    {"math", luaopen_math, library_adapt_math},    {"bit", luaopen_bit, library_adapt_bit},
    {"cjson", luaopen_cjson, library_adapt_json},  {0},
};

static char globals_key; /* its address, in the registry */

static int refuse_write(lua_State *lua)
{
    return luaL_error(lua, "Attempt to modify a readonly table");
}

static int refuse_unknown_global(lua_State *lua)
{
    if (!lua_isstring(lua, 2)) {
        return luaL_error(lua,
                          "Second argument to luaProtectedTableError must be a string or number");
    }
    return luaL_error(lua, "Script attempted to access nonexistent global variable '%s'",
                      lua_tostring(lua, 2));
}

/* Replaces the table on top of the stack with its stand-in. */
static void seal(lua_State *lua)
{
    lua_newtable(lua);
    lua_createtable(lua, 0, 3);
    lua_pushvalue(lua, -3);
    lua_setfield(lua, -2, "__index");
    lua_pushcfunction(lua, refuse_write);
    lua_setfield(lua, -2, "__newindex");
    lua_pushboolean(lua, false);
    lua_setfield(lua, -2, "__metatable");
    lua_setmetatable(lua, -2);
    lua_replace(lua, -2);
}

static bool is_sealed(lua_State *lua, int index)
{
    if (!luaL_getmetafield(lua, index, "__newindex")) {
        return false;
    }
    const bool refuses = lua_tocfunction(lua, -1) == refuse_write;
    lua_pop(lua, 1);
    return refuses;
}

void sandbox_check_writable(lua_State *lua, int index)
{
    if (is_sealed(lua, index)) {
        lua_pushliteral(lua, "Attempt to modify a readonly table");
        lua_error(lua);
    }
}

static int write_unless_sealed(lua_State *lua)
{
    sandbox_check_writable(lua, 1);
    return sandbox_call_original(lua);
}

/* rawget(_G, name) is how a script asks whether a global exists. */
static int read_through_seal(lua_State *lua)
{
    if (is_sealed(lua, 1)) {
        luaL_getmetafield(lua, 1, "__index");
        lua_replace(lua, 1);
    }
    return sandbox_call_original(lua);
}

void sandbox_wrap(lua_State *lua, const luaL_Reg *functions)
{
    for (const luaL_Reg *function = functions; function->name != NULL; function++) {
        /* The original will run in the wrapper's frame, and look for its upvalue there. */
        lua_getfield(lua, -1, function->name);
        if (lua_getupvalue(lua, -1, 1) == NULL) {
            lua_pushnil(lua);
        }
        lua_insert(lua, -2);
        lua_pushcclosure(lua, function->func, 2);
        lua_setfield(lua, -2, function->name);
    }
}

int sandbox_call_original(lua_State *lua)
{
    return lua_tocfunction(lua, lua_upvalueindex(2))(lua);
}

bool sandbox_push_field(lua_State *lua, const char *name, int type)
{
    lua_pushstring(lua, name);
    lua_rawget(lua, -2);
    if (lua_type(lua, -1) == type) {
        return true;
    }
    lua_pop(lua, 1);
    return false;
}

/* Into the table on top of the stack. */
static void add_libraries(lua_State *lua)
{
    static const luaL_Reg raw_access[] = {
        {"rawset", write_unless_sealed},
        {"setmetatable", write_unless_sealed},
        {"rawget", read_through_seal},
        {0},
    };
    lua_pushcfunction(lua, luaopen_base);
    lua_call(lua, 0, 0);
    for (const char *const *name = BASE_NAMES; *name != NULL; name++) {
        lua_getglobal(lua, *name);
        lua_setfield(lua, -2, *name);
    }
    sandbox_wrap(lua, raw_access);
    library_adapt_base(lua);

    lua_getglobal(lua, "coroutine");
    seal(lua);
    lua_setfield(lua, -2, "coroutine");

    for (const struct library *library = LIBRARIES; library->name != NULL; library++) {
        lua_pushcfunction(lua, library->open);
        lua_call(lua, 0, 1);
        library->adapt(lua);
        seal(lua);
        lua_setfield(lua, -2, library->name);
    }
}

/* Has getmetatable("") return a sealed likeness. The globals are on top of the stack. */
static void hide_string_metatable(lua_State *lua)
{
    lua_pushliteral(lua, "");
    lua_getmetatable(lua, -1);
    lua_newtable(lua);
    lua_getfield(lua, -4, "string");
    lua_setfield(lua, -2, "__index");
    seal(lua);
    lua_setfield(lua, -2, "__metatable");
    lua_pop(lua, 2);
}

void sandbox_furnish(lua_State *lua)
{
    seal(lua);
    lua_newtable(lua);
    lua_insert(lua, -2);
    lua_setfield(lua, -2, "redis");
    add_libraries(lua);
    hide_string_metatable(lua);

    lua_pushlightuserdata(lua, &globals_key);
    lua_pushvalue(lua, -2);
    lua_rawset(lua, LUA_REGISTRYINDEX);

    lua_newtable(lua);
    lua_pushcfunction(lua, refuse_unknown_global);
    lua_setfield(lua, -2, "__index");
    lua_setmetatable(lua, -2);

    lua_pushvalue(lua, -1);
    seal(lua);
    lua_pushvalue(lua, -1);
    lua_replace(lua, LUA_GLOBALSINDEX);
    lua_setfield(lua, -2, "_G");
    lua_pop(lua, 1);
}

void sandbox_reset(lua_State *lua)
{
    struct sandbox *sandbox = sandbox_of(lua);
    sandbox->is_seeded = false;
    if (sandbox->json_is_changed) {
        library_reset_json(lua);
        sandbox->json_is_changed = false;
    }
}

void sandbox_push_globals(lua_State *lua)
{
    lua_pushlightuserdata(lua, &globals_key);
    lua_rawget(lua, LUA_REGISTRYINDEX);
}

static const char *read_source(lua_State *lua, void *context, size_t *size)
{
    struct bytes *rest = context;
    if (rest->size == 0 || guard_is_due(guard_of(lua))) {
        return NULL;
    }
    const char *piece = (const char *)rest->data;
    *size = rest->size < SOURCE_PIECE_SIZE ? rest->size : SOURCE_PIECE_SIZE;
    *rest = bytes_of(rest->data + *size, rest->size - *size);
    return piece;
}

bool sandbox_compile(lua_State *lua, struct bytes source, const char *name)
{
    if (source.size > SANDBOX_SOURCE_LIMIT) {
        lua_pushfstring(lua, "the source is over the limit of %d bytes", SANDBOX_SOURCE_LIMIT);
        return false;
    }
    if (source.size != 0 && source.data[0] == LUA_SIGNATURE[0]) {
        lua_pushliteral(lua, "bytecode cannot be loaded");
        return false;
    }
    /* The parser does not keep the name from the collector (CVE-2025-49844). Here it is on the
     * stack, and the collector stands still besides. */
    struct guard *guard = guard_of(lua);
    lua_pushstring(lua, name);
    lua_gc(lua, LUA_GCSTOP, 0);
    guard->is_compiling = true;
    const int status = lua_load(lua, read_source, &source, name);
    guard->is_compiling = false;
    lua_gc(lua, LUA_GCRESTART, 0);
    lua_remove(lua, -2);
    guard_check(guard); /* the source may have been cut short */
    return status == 0;
}
