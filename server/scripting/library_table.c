/* `table`. A table of thirty elements can have a length of 2^29, so any loop here can be long. */
#include "server/scripting/libraries.h"

static int64_t length_of_first(lua_State *lua)
{
    luaL_checktype(lua, 1, LUA_TTABLE);
    return (int)lua_objlen(lua, 1);
}

static void move_element(lua_State *lua, int64_t from, int64_t to)
{
    guard_spend(guard_of(lua), 4);
    lua_rawgeti(lua, 1, (int)from);
    lua_rawseti(lua, 1, (int)to);
}

static int insert(lua_State *lua)
{
    const int64_t end = length_of_first(lua) + 1;
    const int count = lua_gettop(lua);
    if (count != 2 && count != 3) {
        return luaL_error(lua, "wrong number of arguments to 'insert'");
    }
    sandbox_check_writable(lua, 1);
    const int64_t position = count == 2 ? end : luaL_checkint(lua, 2);
    for (int64_t i = end; i > position; i--) {
        move_element(lua, i - 1, i);
    }
    lua_rawseti(lua, 1, (int)position);
    return 0;
}

static int remove_element(lua_State *lua)
{
    const int64_t last = length_of_first(lua);
    const int64_t position = luaL_optint(lua, 2, (int)last);
    if (position < 1 || position > last) {
        return 0;
    }
    lua_rawgeti(lua, 1, (int)position);
    for (int64_t i = position; i < last; i++) {
        move_element(lua, i + 1, i);
    }
    lua_pushnil(lua);
    lua_rawseti(lua, 1, (int)last);
    return 1;
}

static int check_and_call(lua_State *lua)
{
    guard_check(guard_of(lua));
    lua_pushvalue(lua, lua_upvalueindex(1));
    lua_insert(lua, 1);
    lua_call(lua, lua_gettop(lua) - 1, 1);
    return 1;
}

/* A callback that is written in C runs no instructions, so the guard would never get its turn. */
static int call_back_checked(lua_State *lua)
{
    if (lua_iscfunction(lua, 2)) {
        lua_pushvalue(lua, 2);
        lua_pushcclosure(lua, check_and_call, 1);
        lua_replace(lua, 2);
    }
    return sandbox_call_original(lua);
}

static int is_less(lua_State *lua)
{
    const int type = lua_type(lua, 1);
    if (type == LUA_TNUMBER || type == LUA_TSTRING) {
        guard_spend(guard_of(lua), 10 + (type == LUA_TSTRING ? lua_objlen(lua, 1) : 0));
    } else {
        guard_check(guard_of(lua)); /* a metamethod may do anything */
    }
    lua_pushboolean(lua, lua_lessthan(lua, 1, 2));
    return 1;
}

static int sort(lua_State *lua)
{
    if (lua_gettop(lua) == 0 || !lua_isnoneornil(lua, 2)) {
        return call_back_checked(lua);
    }
    lua_settop(lua, 1);
    lua_pushcfunction(lua, is_less);
    return sandbox_call_original(lua);
}

void library_adapt_table(lua_State *lua)
{
    static const luaL_Reg functions[] = {
        {"insert", insert},
        {"remove", remove_element},
        {"sort", sort},
        {"foreach", call_back_checked},
        {"foreachi", call_back_checked},
        {0},
    };
    sandbox_wrap(lua, functions);
}
