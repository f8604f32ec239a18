#include <math.h>
#include <stdio.h>

#include "engine/base/number.h"
#include "server/scripting/convert.h"

struct conversion {
    lua_State *lua;
    struct guard *guard;
    struct reply *reply;
    enum protocol dialect;
    size_t start; /* the reply's size beforehand */
    int depth;
};

/* Each add_ function takes the value on top of the stack; only add_value pops it. */
static void add_value(struct conversion *conversion);

const char *convert_number(double number, char out[CONVERT_NUMBER_SIZE])
{
    /* Whole numbers are by far the most common, and printf is slow. */
    if (fabs(number) >= 1 && fabs(number) < 1e17 && (double)(int64_t)number == number) {
        out[number_format_int64((int64_t)number, (uint8_t *)out).size] = '\0';
    } else {
        (void)snprintf(out, CONVERT_NUMBER_SIZE, "%.17g", number);
    }
    return out;
}

/* What does not fit becomes the lowest integer, as it does in Redis on x86-64. */
static int64_t truncated(double number)
{
    return fabs(number) < 0x1p63 ? (int64_t)number : INT64_MIN;
}

/* One string or table can be in the result many times over, so a reply has a limit of its own. */
static void check_size(const struct conversion *conversion, size_t more)
{
    const size_t size = conversion->reply->size - conversion->start;
    if (size + more > conversion->guard->memory_limit) {
        guard_halt(conversion->guard, HALT_MEMORY);
    }
    guard_spend(conversion->guard, 10 + more / 16);
}

/* Keeps the last `size` bytes before the line end from forging a reply (CVE-2025-67733). */
static void blank_line_breaks(struct reply *reply, size_t size)
{
    for (size_t i = 1; i <= size && !reply->failed; i++) {
        uint8_t *byte = &reply->data[reply->size - strlen("\r\n") - i];
        *byte = *byte == '\r' || *byte == '\n' ? ' ' : *byte;
    }
}

static void add_line(const struct conversion *conversion, uint8_t type, struct bytes text)
{
    check_size(conversion, text.size);
    reply_raw(conversion->reply, &type, 1);
    reply_raw(conversion->reply, text.data, text.size);
    reply_raw(conversion->reply, "\r\n", 2);
    blank_line_breaks(conversion->reply, text.size);
}

/* These two end at a NUL, as in Redis. */
static void add_error(struct conversion *conversion)
{
    add_line(conversion, '-', bytes_of_text(lua_tostring(conversion->lua, -1)));
}

static void add_status(struct conversion *conversion)
{
    add_line(conversion, '+', bytes_of_text(lua_tostring(conversion->lua, -1)));
}

static void add_double(struct conversion *conversion)
{
    char text[CONVERT_NUMBER_SIZE];
    reply_double(conversion->reply, convert_number(lua_tonumber(conversion->lua, -1), text));
}

static void add_big_number(struct conversion *conversion)
{
    const struct bytes text = sandbox_to_bytes(conversion->lua, -1);
    if (conversion->reply->protocol == RESP3) {
        add_line(conversion, '(', text);
        return;
    }
    check_size(conversion, text.size);
    reply_bulk(conversion->reply, text.data, text.size);
    blank_line_breaks(conversion->reply, text.size);
}

/* False, with nothing added, if the table lacks either part. */
static bool add_verbatim(const struct conversion *conversion)
{
    lua_State *lua = conversion->lua;
    if (!sandbox_push_field(lua, "format", LUA_TSTRING)) {
        return false;
    }
    char format[sizeof "txt"];
    (void)snprintf(format, sizeof format, "%-3s", lua_tostring(lua, -1));
    lua_pop(lua, 1);
    if (!sandbox_push_field(lua, "string", LUA_TSTRING)) {
        return false;
    }
    const struct bytes text = sandbox_to_bytes(lua, -1);
    struct reply *reply = conversion->reply;
    check_size(conversion, text.size);
    reply_verbatim(reply, text.data, text.size);
    if (reply->protocol == RESP3 && !reply->failed) {
        memcpy(reply->data + reply->size - text.size - strlen("txt:\r\n"), format, strlen("txt"));
    }
    lua_pop(lua, 1);
    return true;
}

static void add_pairs(struct conversion *conversion, bool has_values)
{
    lua_State *lua = conversion->lua;
    size_t count = 0;
    for (lua_pushnil(lua); lua_next(lua, -2) != 0; lua_pop(lua, 1)) {
        count++;
    }
    guard_check(conversion->guard);
    (has_values ? reply_map : reply_set)(conversion->reply, count);

    for (lua_pushnil(lua); count > 0 && lua_next(lua, -2) != 0; count--) {
        lua_pushvalue(lua, -2);
        add_value(conversion);
        if (has_values) {
            add_value(conversion);
        } else {
            lua_pop(lua, 1);
        }
    }
    if (count == 0) {
        lua_pop(lua, 1);
    }
    /* The collector may have thinned out a weak table since it was counted. */
    for (size_t i = 0; i < (has_values ? 2 * count : count); i++) {
        reply_null(conversion->reply);
    }
}

static void add_map(struct conversion *conversion)
{
    add_pairs(conversion, true);
}

static void add_set(struct conversion *conversion)
{
    add_pairs(conversion, false);
}

/* It ends before the first nil. */
static void add_array(struct conversion *conversion)
{
    lua_State *lua = conversion->lua;
    int count = 0;
    for (lua_rawgeti(lua, -1, 1); !lua_isnil(lua, -1); lua_rawgeti(lua, -1, count + 1)) {
        lua_pop(lua, 1);
        count++;
    }
    lua_pop(lua, 1);
    guard_spend(conversion->guard, (size_t)count);
    reply_array(conversion->reply, (size_t)count);
    for (int i = 1; i <= count; i++) {
        lua_rawgeti(lua, -1, i);
        add_value(conversion);
    }
}

static bool add_field(struct conversion *conversion, const char *name, int type,
                      void (*add)(struct conversion *conversion))
{
    if (!sandbox_push_field(conversion->lua, name, type)) {
        return false;
    }
    add(conversion);
    lua_pop(conversion->lua, 1);
    return true;
}

static bool add_verbatim_field(const struct conversion *conversion)
{
    if (!sandbox_push_field(conversion->lua, "verbatim_string", LUA_TTABLE)) {
        return false;
    }
    const bool added = add_verbatim(conversion);
    lua_pop(conversion->lua, 1);
    return added;
}

static void add_table(struct conversion *conversion)
{
    /* Lua does not check its stack by itself (CVE-2021-32626). */
    if (conversion->depth == SANDBOX_NESTING_LIMIT ||
        !lua_checkstack(conversion->lua, LUA_MINSTACK)) {
        reply_error(conversion->reply, "ERR reached lua stack limit");
        return;
    }
    conversion->depth++;
    if (!add_field(conversion, "err", LUA_TSTRING, add_error) &&
        !add_field(conversion, "ok", LUA_TSTRING, add_status) &&
        !add_field(conversion, "double", LUA_TNUMBER, add_double) &&
        !add_field(conversion, "big_number", LUA_TSTRING, add_big_number) &&
        !add_verbatim_field(conversion) && !add_field(conversion, "map", LUA_TTABLE, add_map) &&
        !add_field(conversion, "set", LUA_TTABLE, add_set)) {
        add_array(conversion);
    }
    conversion->depth--;
}

static void add_value(struct conversion *conversion)
{
    lua_State *lua = conversion->lua;
    struct reply *reply = conversion->reply;
    const int type = lua_type(lua, -1);
    const struct bytes text = type == LUA_TSTRING ? sandbox_to_bytes(lua, -1) : (struct bytes){0};
    check_size(conversion, text.size);
    if (type == LUA_TSTRING) {
        reply_bulk(reply, text.data, text.size);
    } else if (type == LUA_TNUMBER) {
        reply_integer(reply, truncated(lua_tonumber(lua, -1)));
    } else if (type == LUA_TTABLE && !reply->failed) {
        add_table(conversion);
    } else if (type == LUA_TBOOLEAN && conversion->dialect == RESP3) {
        reply_boolean(reply, lua_toboolean(lua, -1));
    } else if (type == LUA_TBOOLEAN && lua_toboolean(lua, -1)) {
        reply_integer(reply, 1);
    } else {
        reply_null(reply);
    }
    lua_pop(lua, 1);
}

void convert_to_reply(lua_State *lua, struct reply *reply, enum protocol dialect)
{
    struct conversion conversion = {lua, guard_of(lua), reply, dialect, reply->size, 0};
    add_value(&conversion);
}
