/* `string`: the functions that take patterns, and rep. */
#include "server/scripting/libraries.h"
#include "server/scripting/pattern.h"

enum {
    GSUB_REPLACEMENT = 3 /* which argument */
};

static void push_part(const struct matcher *matcher, size_t start, size_t end)
{
    sandbox_push_bytes(matcher->lua, bytes_of(matcher->subject.data + start, end - start));
}

/* A pattern without captures has the whole match, from `start`, for its first. */
static void push_capture(const struct matcher *matcher, int index, size_t start)
{
    if (index == 0 && matcher->capture_count == 0) {
        push_part(matcher, start, matcher->end);
    } else if (index >= matcher->capture_count) {
        luaL_error(matcher->lua, "invalid capture index");
    } else if (matcher->captures[index].kind == CAPTURE_OPEN) {
        luaL_error(matcher->lua, "unfinished capture");
    } else if (matcher->captures[index].kind == CAPTURE_POSITION) {
        lua_pushinteger(matcher->lua, (lua_Integer)matcher->captures[index].start + 1);
    } else {
        push_part(matcher, matcher->captures[index].start, matcher->captures[index].end);
    }
}

static int push_captures(const struct matcher *matcher, size_t start)
{
    const int count = matcher->capture_count == 0 ? 1 : matcher->capture_count;
    luaL_checkstack(matcher->lua, count, "too many captures");
    for (int i = 0; i < count; i++) {
        push_capture(matcher, i, start);
    }
    return count;
}

/* Moves `start` to the first match from there on. */
static bool search(struct matcher *matcher, const char *pattern, size_t *start)
{
    for (; *start <= matcher->subject.size; ++*start) {
        if (pattern_match(matcher, pattern, *start)) {
            return true;
        }
    }
    return false;
}

static bool search_unless_anchored(struct matcher *matcher, const char *pattern, size_t *start)
{
    return pattern[0] == '^' ? pattern_match(matcher, pattern + 1, *start)
                             : search(matcher, pattern, start);
}

/* The third argument of find and match, as an offset. */
static size_t starting_point(lua_State *lua, size_t size)
{
    lua_Integer position = luaL_optinteger(lua, 3, 1);
    if (position < 0) {
        position += (lua_Integer)size + 1;
    }
    const size_t offset = position > 0 ? (size_t)position - 1 : 0;
    return offset < size ? offset : size;
}

static int push_nil(lua_State *lua)
{
    lua_pushnil(lua);
    return 1;
}

static int push_bounds(lua_State *lua, size_t start, size_t end)
{
    lua_pushinteger(lua, (lua_Integer)start + 1);
    lua_pushinteger(lua, (lua_Integer)end);
    return 2;
}

static int find(lua_State *lua)
{
    const struct bytes subject = sandbox_check_bytes(lua, 1);
    size_t size = 0;
    const char *pattern = luaL_checklstring(lua, 2, &size);
    size_t start = starting_point(lua, subject.size);
    if (lua_toboolean(lua, 4) || strpbrk(pattern, "^$*+?.([%-") == NULL) {
        guard_spend(guard_of(lua), subject.size - start);
        const uint8_t *found = memmem(subject.data + start, subject.size - start, pattern, size);
        if (found == NULL) {
            return push_nil(lua);
        }
        start = (size_t)(found - subject.data);
        return push_bounds(lua, start, start + size);
    }
    struct matcher matcher;
    pattern_prepare(&matcher, lua, subject);
    if (!search_unless_anchored(&matcher, pattern, &start)) {
        return push_nil(lua);
    }
    const int count = push_bounds(lua, start, matcher.end);
    return matcher.capture_count == 0 ? count : count + push_captures(&matcher, start);
}

static int match(lua_State *lua)
{
    struct matcher matcher;
    pattern_prepare(&matcher, lua, sandbox_check_bytes(lua, 1));
    const char *pattern = luaL_checkstring(lua, 2);
    size_t start = starting_point(lua, matcher.subject.size);
    return search_unless_anchored(&matcher, pattern, &start) ? push_captures(&matcher, start)
                                                             : push_nil(lua);
}

/* Its upvalues are the subject, the pattern, and where to go on. */
static int next_match(lua_State *lua)
{
    struct matcher matcher;
    pattern_prepare(&matcher, lua, sandbox_to_bytes(lua, lua_upvalueindex(1)));
    size_t start = (size_t)lua_tointeger(lua, lua_upvalueindex(3));
    if (!search(&matcher, lua_tostring(lua, lua_upvalueindex(2)), &start)) {
        return 0;
    }
    lua_pushinteger(lua, (lua_Integer)(matcher.end > start ? matcher.end : start + 1));
    lua_replace(lua, lua_upvalueindex(3));
    return push_captures(&matcher, start);
}

static int each_match(lua_State *lua)
{
    sandbox_check_bytes(lua, 1);
    sandbox_check_bytes(lua, 2);
    lua_settop(lua, 2);
    lua_pushinteger(lua, 0);
    lua_pushcclosure(lua, next_match, 3);
    return 1;
}

static void add_from_template(const struct matcher *matcher, size_t start, luaL_Buffer *out)
{
    const struct bytes template = sandbox_to_bytes(matcher->lua, GSUB_REPLACEMENT);
    for (size_t i = 0; i < template.size; i++) {
        guard_spend(matcher->guard, 1);
        const bool is_escaped = template.data[i] == '%';
        const uint8_t byte = template.data[is_escaped ? ++i : i]; /* a last % gives Lua's NUL */
        if (!is_escaped || byte < '0' || byte > '9') {
            luaL_addchar(out, byte);
            continue;
        }
        if (byte == '0') {
            push_part(matcher, start, matcher->end);
        } else {
            push_capture(matcher, byte - '1', start);
        }
        luaL_addvalue(out);
    }
}

static void add_replacement(const struct matcher *matcher, size_t start, luaL_Buffer *out)
{
    lua_State *lua = matcher->lua;
    if (lua_isstring(lua, GSUB_REPLACEMENT)) {
        add_from_template(matcher, start, out);
        return;
    }
    guard_check(matcher->guard);
    if (lua_istable(lua, GSUB_REPLACEMENT)) {
        push_capture(matcher, 0, start);
        lua_gettable(lua, GSUB_REPLACEMENT);
    } else {
        lua_pushvalue(lua, GSUB_REPLACEMENT);
        lua_call(lua, push_captures(matcher, start), 1);
    }
    if (!lua_toboolean(lua, -1)) {
        lua_pop(lua, 1);
        push_part(matcher, start, matcher->end);
    } else if (!lua_isstring(lua, -1)) {
        luaL_error(lua, "invalid replacement value (a %s)", luaL_typename(lua, -1));
    }
    luaL_addvalue(out);
}

static int substitute(lua_State *lua)
{
    const struct bytes subject = sandbox_check_bytes(lua, 1);
    const char *pattern = luaL_checkstring(lua, 2);
    const int most = luaL_optint(lua, 4, INT_MAX);
    luaL_argcheck(lua,
                  lua_isstring(lua, GSUB_REPLACEMENT) || lua_istable(lua, GSUB_REPLACEMENT) ||
                      lua_isfunction(lua, GSUB_REPLACEMENT),
                  GSUB_REPLACEMENT, "string/function/table expected");
    struct matcher matcher;
    pattern_prepare(&matcher, lua, subject);
    luaL_Buffer out;
    luaL_buffinit(lua, &out);

    int count = 0;
    size_t copied = 0;
    size_t start = 0;
    while (count < most && search_unless_anchored(&matcher, pattern, &start)) {
        luaL_addlstring(&out, (const char *)subject.data + copied, start - copied);
        add_replacement(&matcher, start, &out);
        count++;
        copied = matcher.end;
        start = matcher.end > start ? matcher.end : start + 1;
        if (pattern[0] == '^') {
            break;
        }
    }
    luaL_addlstring(&out, (const char *)subject.data + copied, subject.size - copied);
    luaL_pushresult(&out);
    lua_pushinteger(lua, count);
    return 2;
}

/* Lua's own appends byte by byte, and takes seconds even to repeat nothing. */
static int repeat(lua_State *lua)
{
    const struct bytes part = sandbox_check_bytes(lua, 1);
    const double count = luaL_checknumber(lua, 2);
    if (part.size == 0 || !(count >= 1)) {
        lua_pushliteral(lua, "");
        return 1;
    }
    const size_t size = part.size * (count < INT_MAX ? (size_t)count : INT_MAX);
    guard_require(lua, 2 * size);
    guard_spend(guard_of(lua), size);
    uint8_t *whole = lua_newuserdata(lua, size);
    bytes_copy(whole, part);
    for (size_t filled = part.size; filled < size; filled *= 2) {
        memcpy(whole + filled, whole, filled < size - filled ? filled : size - filled);
    }
    sandbox_push_bytes(lua, bytes_of(whole, size));
    return 1;
}

void library_adapt_string(lua_State *lua)
{
    static const luaL_Reg functions[] = {
        {"find", find},
        {"match", match},
        {"gmatch", each_match},
        {"gfind", each_match},
        {"gsub", substitute},
        {"rep", repeat},
        {0},
    };
    luaL_register(lua, NULL, functions);
    lua_pushnil(lua);
    lua_setfield(lua, -2, "dump");
}
