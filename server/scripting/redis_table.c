#include "server/scripting/redis_table.h"

#include "server/log.h"
#include "server/scripting/convert.h"
#include "server/scripting/digest.h"
#include "server/version.h"

enum {
    REPLICATE_NOWHERE = 0,
    REPLICATE_TO_LOG = 1,
    REPLICATE_TO_REPLICAS = 2,
    REPLICATE_EVERYWHERE = REPLICATE_TO_LOG | REPLICATE_TO_REPLICAS,
};

static struct caller *caller_of(lua_State *lua)
{
    return lua_touserdata(lua, lua_upvalueindex(1));
}

static int push_error(lua_State *lua, const char *message)
{
    lua_pushfstring(lua, "ERR %s", message);
    convert_enclose(lua, "err");
    return 1;
}

static int raise_error(lua_State *lua, const char *message)
{
    push_error(lua, message);
    return lua_error(lua);
}

static int call(lua_State *lua)
{
    return caller_run_command(lua, caller_of(lua)) ? 1 : lua_error(lua);
}

static int protected_call(lua_State *lua)
{
    caller_run_command(lua, caller_of(lua));
    return 1;
}

static bool has_one_string(lua_State *lua)
{
    return lua_gettop(lua) == 1 && lua_type(lua, 1) == LUA_TSTRING;
}

/* The first of several words is the error's code; a lone word gets ERR. */
static int error_reply(lua_State *lua)
{
    if (!has_one_string(lua)) {
        return push_error(lua, "wrong number or type of arguments");
    }
    const char *text = lua_tostring(lua, 1);
    text += text[0] == '-';
    const char *space = strchr(text, ' ');
    const char *message = space != NULL ? space + 1 : text;
    sandbox_push_bytes(lua, space != NULL ? bytes_of(text, (size_t)(message - text))
                                          : bytes_of_text("ERR "));
    message += strspn(message, "\r\n");
    size_t size = strlen(message);
    while (size > 0 && (message[size - 1] == '\r' || message[size - 1] == '\n')) {
        size--;
    }
    lua_pushlstring(lua, message, size);
    lua_concat(lua, 2);
    convert_enclose(lua, "err");
    return 1;
}

static int status_reply(lua_State *lua)
{
    if (!has_one_string(lua)) {
        return push_error(lua, "wrong number or type of arguments");
    }
    convert_enclose(lua, "ok");
    return 1;
}

static int sha1hex(lua_State *lua)
{
    if (lua_gettop(lua) != 1) {
        return raise_error(lua, "wrong number of arguments");
    }
    const struct bytes text = sandbox_to_bytes(lua, 1);
    guard_spend(guard_of(lua), text.size);
    const struct digest digest = digest_of(text);
    lua_pushstring(lua, digest.text);
    return 1;
}

static int write_to_log(lua_State *lua)
{
    const int count = lua_gettop(lua);
    if (count < 2) {
        return raise_error(lua, "redis.log() requires two arguments or more.");
    }
    if (!lua_isnumber(lua, 1)) {
        return raise_error(lua, "First argument must be a number (log level).");
    }
    const lua_Integer level = lua_tointeger(lua, 1);
    if (level < LOG_LEVEL_DEBUG || level > LOG_LEVEL_WARNING) {
        return raise_error(lua, "Invalid debug level.");
    }
    char line[LOG_MESSAGE_LIMIT];
    size_t size = 0;
    for (int i = 2; i <= count && size < sizeof line; i++) {
        const struct bytes word = sandbox_to_bytes(lua, i);
        if (word.data != NULL) {
            line[size++] = ' ';
            const size_t taken = word.size < sizeof line - size ? word.size : sizeof line - size;
            memcpy(line + size, word.data, taken);
            size += taken;
        }
    }
    /* The prefix keeps a script from passing for the server. */
    log_say((enum log_level)level, "Script:%.*s", (int)size, size != 0 ? line : "");
    return 0;
}

static int set_dialect(lua_State *lua)
{
    if (lua_gettop(lua) != 1) {
        return raise_error(lua, "redis.setresp() requires one argument.");
    }
    const lua_Integer version = lua_tointeger(lua, 1);
    if (version != RESP2 && version != RESP3) {
        return raise_error(lua, "RESP version must be 2 or 3.");
    }
    caller_of(lua)->dialect = (enum protocol)version;
    return 0;
}

/* A script's effects are always what is logged. */
static int replicate_commands(lua_State *lua)
{
    lua_pushboolean(lua, true);
    return 1;
}

static int set_replication(lua_State *lua)
{
    if (lua_gettop(lua) != 1) {
        return raise_error(lua, "redis.set_repl() requires two arguments.");
    }
    const lua_Integer flags = lua_tointeger(lua, 1);
    if (flags < REPLICATE_NOWHERE || flags > REPLICATE_EVERYWHERE) {
        return raise_error(lua, "Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL "
                                "or REPL_NONE.");
    }
    if ((flags & REPLICATE_TO_LOG) == 0) {
        return raise_error(lua, "redis.set_repl() cannot keep writes out of MiniKV's log");
    }
    return 0;
}

/* The one user may run every command there is. */
static int check_permission(lua_State *lua)
{
    if (caller_find_command(lua, caller_of(lua),
                            "ERR Invalid command passed to redis.acl_check_cmd()") == NULL) {
        return lua_error(lua);
    }
    lua_pushboolean(lua, true);
    return 1;
}

static const luaL_Reg FUNCTIONS[] = {
    {"call", call},
    {"pcall", protected_call},
    {"error_reply", error_reply},
    {"status_reply", status_reply},
    {"sha1hex", sha1hex},
    {"log", write_to_log},
    {"setresp", set_dialect},
    {"replicate_commands", replicate_commands},
    {"set_repl", set_replication},
    {"acl_check_cmd", check_permission},
    {0},
};

static const struct constant {
    const char *name;
    int32_t value;
} CONSTANTS[] = {
    {"LOG_DEBUG", LOG_LEVEL_DEBUG},
    {"LOG_VERBOSE", LOG_LEVEL_VERBOSE},
    {"LOG_NOTICE", LOG_LEVEL_NOTICE},
    {"LOG_WARNING", LOG_LEVEL_WARNING},
    {"REPL_NONE", REPLICATE_NOWHERE},
    {"REPL_AOF", REPLICATE_TO_LOG},
    {"REPL_SLAVE", REPLICATE_TO_REPLICAS},
    {"REPL_REPLICA", REPLICATE_TO_REPLICAS},
    {"REPL_ALL", REPLICATE_EVERYWHERE},
    {"REDIS_VERSION_NUM", REDIS_VERSION_NUMBER},
    {0},
};

void redis_table_push(lua_State *lua, struct caller *caller)
{
    lua_newtable(lua);
    for (const luaL_Reg *function = FUNCTIONS; function->name != NULL; function++) {
        lua_pushlightuserdata(lua, caller);
        lua_pushcclosure(lua, function->func, 1);
        lua_setfield(lua, -2, function->name);
    }
    for (const struct constant *constant = CONSTANTS; constant->name != NULL; constant++) {
        lua_pushinteger(lua, constant->value);
        lua_setfield(lua, -2, constant->name);
    }
    lua_pushliteral(lua, REDIS_VERSION);
    lua_setfield(lua, -2, "REDIS_VERSION");
}
