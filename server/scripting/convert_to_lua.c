/* The reply is the server's own, so it is well formed. */
#include <stdlib.h>

#include "engine/base/number.h"
#include "server/scripting/convert.h"

enum {
    LINE_END_SIZE = 2,
    FORMAT_SIZE = 3, /* "txt", which a colon follows */
};

static void push_value(lua_State *lua, struct bytes *rest);

static struct bytes take_line_of(struct bytes *rest, size_t size)
{
    const struct bytes line = bytes_of(rest->data, size);
    *rest = bytes_of(rest->data + size + LINE_END_SIZE, rest->size - size - LINE_END_SIZE);
    return line;
}

static struct bytes take_line(struct bytes *rest)
{
    size_t size = 0;
    while (rest->data[size] != '\r') {
        size++;
    }
    return take_line_of(rest, size);
}

static int64_t integer_of(struct bytes text)
{
    int64_t value = 0;
    number_parse_int64(text, &value);
    return value;
}

void convert_enclose(lua_State *lua, const char *name)
{
    lua_createtable(lua, 0, 1);
    lua_insert(lua, -2);
    lua_setfield(lua, -2, name);
}

static void push_array(lua_State *lua, struct bytes *rest, int count)
{
    lua_createtable(lua, count, 0);
    for (int i = 1; i <= count; i++) {
        push_value(lua, rest);
        lua_rawseti(lua, -2, i);
    }
}

static void push_pairs(lua_State *lua, struct bytes *rest, int count, bool has_values)
{
    lua_newtable(lua);
    for (int i = 0; i < count; i++) {
        push_value(lua, rest);
        if (has_values) {
            push_value(lua, rest);
        } else {
            lua_pushboolean(lua, true);
        }
        lua_rawset(lua, -3);
    }
    convert_enclose(lua, has_values ? "map" : "set");
}

static void push_verbatim(lua_State *lua, struct bytes text)
{
    sandbox_push_bytes(lua, bytes_of(text.data + FORMAT_SIZE + 1, text.size - FORMAT_SIZE - 1));
    convert_enclose(lua, "string");
    sandbox_push_bytes(lua, bytes_of(text.data, FORMAT_SIZE));
    lua_setfield(lua, -2, "format");
    convert_enclose(lua, "verbatim_string");
}

static void push_counted(lua_State *lua, struct bytes *rest, uint8_t type, int64_t count)
{
    if (count < 0) {
        lua_pushboolean(lua, false);
    } else if (type == '$') {
        sandbox_push_bytes(lua, take_line_of(rest, (size_t)count));
    } else if (type == '=') {
        push_verbatim(lua, take_line_of(rest, (size_t)count));
    } else if (type == '%' || type == '~') {
        push_pairs(lua, rest, (int)count, type == '%');
    } else {
        push_array(lua, rest, (int)count);
    }
}

static void push_value(lua_State *lua, struct bytes *rest)
{
    luaL_checkstack(lua, 4, "the reply is nested too deeply");
    guard_spend(guard_of(lua), 10);
    const struct bytes line = take_line(rest);
    const uint8_t type = line.data[0];
    const struct bytes text = bytes_of(line.data + 1, line.size - 1);
    switch (type) {
    case '+':
    case '-':
        sandbox_push_bytes(lua, text);
        convert_enclose(lua, type == '+' ? "ok" : "err");
        break;
    case ':':
        lua_pushnumber(lua, (double)integer_of(text));
        break;
    case ',':
        lua_pushnumber(lua, strtod((const char *)text.data, NULL)); /* it stops at the line end */
        convert_enclose(lua, "double");
        break;
    case '#':
        lua_pushboolean(lua, text.data[0] == 't');
        break;
    case '_':
        lua_pushnil(lua);
        break;
    default:
        push_counted(lua, rest, type, integer_of(text));
        break;
    }
}

void convert_to_lua(lua_State *lua, struct bytes reply)
{
    push_value(lua, &reply);
}
