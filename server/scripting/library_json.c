/* `cjson`. It keeps sizes in ints (CVE-2022-24834), takes buffers from malloc, out of the guard's
 * sight, and leaks them if Lua refuses it memory midway. So each job is sized up first, and is
 * begun only if it fits within the memory limit, which is at most 1 GB. */
#include <math.h>

#include "server/scripting/libraries.h"

#define DEFAULTS "cjson defaults" /* in the registry: setter -> the arguments that reset it */
#define SPARSE_SETTER "cjson.encode_sparse_array"

enum {
    /* The most that each takes as text. */
    ENCODED_BYTE = 6, /* \u0000 */
    ENCODED_SCALAR = 32,
    ENCODED_HOLE = 5, /* null, */

    /* The most that each takes in Lua, even while a table is being moved to a larger home. */
    DECODED_BYTE = 3,
    DECODED_TABLE = 128,
    DECODED_ELEMENT = 48,
    DECODED_KEY = 80,
    DECODED_STRING = 64,
    DECODED_OVERHEAD = 64 * 1024, /* the stack */

    DEFAULT_SPARSE_RATIO = 2,
    DEFAULT_SPARSE_SAFE = 10,
};

struct estimate {
    struct guard *guard;
    size_t size;
    double sparse_ratio; /* an array may be this many times as long as it has elements; 0 for any */
    double sparse_safe;  /* or this long */
};

static void add_value(lua_State *lua, struct estimate *estimate, int depth);

static void add_table(lua_State *lua, struct estimate *estimate, int depth)
{
    if (depth > SANDBOX_NESTING_LIMIT || !lua_checkstack(lua, 4)) {
        luaL_error(lua, "Cannot serialise, excessive nesting (%d)", depth);
    }
    int32_t count = 0;
    double length = 0;
    for (lua_pushnil(lua); lua_next(lua, -2) != 0; count++) {
        add_value(lua, estimate, depth);
        lua_pop(lua, 1);
        if (lua_type(lua, -1) == LUA_TNUMBER) {
            length = fmax(length, lua_tonumber(lua, -1));
        }
        if (!lua_istable(lua, -1)) {
            add_value(lua, estimate, depth);
        }
    }
    if (estimate->sparse_ratio != 0) {
        length = fmin(length, fmax(count * estimate->sparse_ratio, estimate->sparse_safe));
    }
    estimate->size += ENCODED_HOLE * (size_t)fmin(length, INT_MAX);
    guard_check(estimate->guard); /* an emptied table takes long to walk, and counts for nothing */
}

/* The one on top of the stack. A table counts as often as it is reached. */
static void add_value(lua_State *lua, struct estimate *estimate, int depth)
{
    estimate->size += ENCODED_SCALAR;
    if (lua_type(lua, -1) == LUA_TSTRING) {
        estimate->size += ENCODED_BYTE * lua_objlen(lua, -1);
    } else if (lua_istable(lua, -1)) {
        add_table(lua, estimate, depth + 1);
    }
    if (estimate->size > estimate->guard->memory_limit) {
        guard_halt(estimate->guard, HALT_MEMORY);
    }
}

static int encode(lua_State *lua)
{
    struct estimate estimate = {guard_of(lua), 0, DEFAULT_SPARSE_RATIO, DEFAULT_SPARSE_SAFE};
    if (sandbox_of(lua)->json_is_changed) {
        lua_getfield(lua, LUA_REGISTRYINDEX, SPARSE_SETTER);
        lua_call(lua, 0, 3);
        estimate.sparse_ratio = lua_tonumber(lua, -2);
        estimate.sparse_safe = lua_tonumber(lua, -1);
        lua_pop(lua, 3);
    }
    /* A collection between the estimate and the work could thin out a weak table. That only ever
     * leaves less to write, and the holes have been allowed for. */
    if (lua_gettop(lua) == 1) {
        add_value(lua, &estimate, 0);
    }
    guard_check(estimate.guard);
    guard_require(lua, estimate.size + estimate.size / 4);
    return sandbox_call_original(lua);
}

static size_t decoded_size(struct bytes text)
{
    size_t size = DECODED_OVERHEAD + DECODED_BYTE * text.size;
    bool is_quoted = false;
    for (size_t i = 0; i < text.size; i++) {
        const uint8_t byte = text.data[i];
        if (is_quoted) {
            is_quoted = byte != '"';
            i += byte == '\\';
        } else if (byte == '"') {
            is_quoted = true;
            size += DECODED_STRING;
        } else if (byte == '[' || byte == '{') {
            size += DECODED_TABLE;
        } else if (byte == ',') {
            size += DECODED_ELEMENT;
        } else if (byte == ':') {
            size += DECODED_KEY;
        }
    }
    return size;
}

static int decode(lua_State *lua)
{
    guard_check(guard_of(lua));
    guard_require(lua, decoded_size(sandbox_to_bytes(lua, 1)));
    return sandbox_call_original(lua);
}

static int change_setting(lua_State *lua)
{
    sandbox_of(lua)->json_is_changed = true;
    return sandbox_call_original(lua);
}

/* The library recurses as deep as it is allowed to. */
static int change_depth(lua_State *lua)
{
    const double depth = luaL_optnumber(lua, 1, 1);
    luaL_argcheck(lua, depth >= 1 && depth <= SANDBOX_NESTING_LIMIT, 1,
                  "expected integer between 1 and 1000");
    return change_setting(lua);
}

static const luaL_Reg SETTERS[] = {
    {"encode_sparse_array", change_setting},    {"encode_number_precision", change_setting},
    {"encode_keep_buffer", change_setting},     {"encode_invalid_numbers", change_setting},
    {"decode_invalid_numbers", change_setting}, {"encode_max_depth", change_depth},
    {"decode_max_depth", change_depth},         {0},
};

/* Called without arguments, a setter returns the ones that would set what is set now. */
static void record_defaults(lua_State *lua)
{
    const int library = lua_gettop(lua);
    lua_newtable(lua);
    for (const luaL_Reg *setter = SETTERS; setter->name != NULL; setter++) {
        lua_getfield(lua, library, setter->name);
        lua_newtable(lua);
        const int arguments = lua_gettop(lua);
        lua_pushvalue(lua, -2);
        lua_call(lua, 0, LUA_MULTRET);
        while (lua_gettop(lua) > arguments) {
            lua_rawseti(lua, arguments, lua_gettop(lua) - arguments);
        }
        lua_rawset(lua, -3);
    }
    lua_setfield(lua, LUA_REGISTRYINDEX, DEFAULTS);
}

void library_reset_json(lua_State *lua)
{
    lua_getfield(lua, LUA_REGISTRYINDEX, DEFAULTS);
    for (lua_pushnil(lua); lua_next(lua, -2) != 0; lua_pop(lua, 1)) {
        const int arguments = lua_gettop(lua);
        const int count = (int)lua_objlen(lua, arguments);
        lua_pushvalue(lua, -2);
        for (int i = 1; i <= count; i++) {
            lua_rawgeti(lua, arguments, i);
        }
        lua_call(lua, count, 0);
    }
    lua_pop(lua, 1);
}

void library_adapt_json(lua_State *lua)
{
    static const luaL_Reg functions[] = {{"encode", encode}, {"decode", decode}, {0}};

    /* A kept buffer would stay as large as the largest text ever encoded. */
    lua_getfield(lua, -1, "encode_keep_buffer");
    lua_pushboolean(lua, false);
    lua_call(lua, 1, 0);

    record_defaults(lua);
    lua_getfield(lua, -1, "encode_sparse_array");
    lua_setfield(lua, LUA_REGISTRYINDEX, SPARSE_SETTER);
    sandbox_wrap(lua, SETTERS);
    sandbox_wrap(lua, functions);
    lua_pushnil(lua);
    lua_setfield(lua, -2, "new"); /* it would hand out the bare functions */
}
