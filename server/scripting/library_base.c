/* The base functions, `math` and `bit`. */
#include <math.h>
#include <stdlib.h>

#include "server/scripting/libraries.h"

enum {
    HEX_DIGIT_LIMIT = 8
};

/* As in Redis, what redis.call raised comes back as its text. */
static int protected_call(lua_State *lua)
{
    luaL_checkany(lua, 1);
    const bool succeeded = lua_pcall(lua, lua_gettop(lua) - 1, LUA_MULTRET, 0) == 0;
    luaL_checkstack(lua, 2, "too many results");
    if (!succeeded && lua_istable(lua, -1) && sandbox_push_field(lua, "err", LUA_TSTRING)) {
        lua_replace(lua, -2);
    }
    lua_pushboolean(lua, succeeded);
    lua_insert(lua, 1);
    return lua_gettop(lua);
}

static int load_string(lua_State *lua)
{
    const struct bytes source = sandbox_check_bytes(lua, 1);
    if (sandbox_compile(lua, source, luaL_optstring(lua, 2, (const char *)source.data))) {
        return 1;
    }
    lua_pushnil(lua);
    lua_insert(lua, -2);
    return 2;
}

/* Lua's own counts the results in an int, which can overflow (CVE-2025-46817). */
static int unpack(lua_State *lua)
{
    luaL_checktype(lua, 1, LUA_TTABLE);
    const int64_t first = luaL_optint(lua, 2, 1);
    const int64_t last = lua_isnoneornil(lua, 3) ? (int)lua_objlen(lua, 1) : luaL_checkint(lua, 3);
    const int64_t count = last < first ? 0 : last - first + 1;
    if (count > LUAI_MAXCSTACK || !lua_checkstack(lua, (int)count)) {
        return luaL_error(lua, "too many results to unpack");
    }
    for (int64_t i = first; i <= last; i++) {
        lua_rawgeti(lua, 1, (int)i);
    }
    return (int)count;
}

/* The collector serves every script, so none may stop or tune it. */
static int collect_garbage(lua_State *lua)
{
    static const char *const options[] = {"collect", "step", "count", NULL};
    if (luaL_checkoption(lua, 1, "collect", options) == 1) {
        lua_settop(lua, 1); /* one step: Lua does not check a larger number */
    }
    guard_check(guard_of(lua));
    return sandbox_call_original(lua);
}

void library_adapt_base(lua_State *lua)
{
    static const luaL_Reg functions[] = {
        {"pcall", protected_call},
        {"loadstring", load_string},
        {"unpack", unpack},
        {"collectgarbage", collect_garbage},
        {0},
    };
    sandbox_wrap(lua, functions);
}

/* The 48-bit generator of POSIX, so that a seed gives the numbers that it gives in Redis. */
static int random_number(lua_State *lua)
{
    struct sandbox *sandbox = sandbox_of(lua);
    const int64_t roll = nrand48(sandbox->is_seeded ? sandbox->seeded_dice : sandbox->dice);
    const double fraction = (double)(roll % INT32_MAX) / INT32_MAX;
    const int count = lua_gettop(lua);
    if (count == 0) {
        lua_pushnumber(lua, fraction);
        return 1;
    }
    if (count > 2) {
        return luaL_error(lua, "wrong number of arguments");
    }
    const double least = count == 1 ? 1 : luaL_checkint(lua, 1);
    const double most = luaL_checkint(lua, count);
    luaL_argcheck(lua, least <= most, count, "interval is empty");
    lua_pushnumber(lua, floor(fraction * (most - least + 1)) + least);
    return 1;
}

static int seed_random(lua_State *lua)
{
    struct sandbox *sandbox = sandbox_of(lua);
    const uint32_t seed = (uint32_t)luaL_checkinteger(lua, 1);
    sandbox->seeded_dice[0] = 0x330e; /* as srand48 has it */
    sandbox->seeded_dice[1] = (uint16_t)seed;
    sandbox->seeded_dice[2] = (uint16_t)(seed >> 16);
    sandbox->is_seeded = true;
    return 0;
}

void library_adapt_math(lua_State *lua)
{
    static const luaL_Reg functions[] = {
        {"random", random_number}, {"randomseed", seed_random}, {0}};
    sandbox_wrap(lua, functions);
}

/* The library negates a negative width before it limits it, which can overflow (CVE-2024-31449). */
static int to_hexadecimal(lua_State *lua)
{
    if (lua_isnumber(lua, 2)) {
        const double width = lua_tonumber(lua, 2);
        lua_pushnumber(lua, fmax(-HEX_DIGIT_LIMIT, fmin(HEX_DIGIT_LIMIT, width)));
        lua_replace(lua, 2);
    }
    return sandbox_call_original(lua);
}

void library_adapt_bit(lua_State *lua)
{
    static const luaL_Reg functions[] = {{"tohex", to_hexadecimal}, {0}};
    sandbox_wrap(lua, functions);
}
