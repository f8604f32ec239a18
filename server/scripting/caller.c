/* A script's commands. The checks come in Redis's order, and have its words. */
#include "server/commands/dispatch.h"
#include "server/commands/services.h"
#include "server/commands/session.h"
#include "server/config/config.h"
#include "server/scripting/convert.h"
#include "server/scripting/redis_table.h"

enum {
    KEPT_BUFFER_SIZE = 64 * 1024,
    VECTORS_AT_ONCE = 16,

    /* What concerns the connection or the server, or could not be rolled back. */
    FORBIDDEN_FLAGS = COMMAND_ADMIN | COMMAND_NO_MULTI | COMMAND_NO_AUTH | COMMAND_UNQUEUED |
                      COMMAND_UNWATCHES | COMMAND_SCRIPT,
};

/* The same, among the commands that no flag gives away. */
static const char *const FORBIDDEN_NAMES[] = {"client", "script", "waitaof", NULL};

static const struct table_row *refuse(lua_State *lua, const char *message)
{
    lua_pushstring(lua, message);
    convert_enclose(lua, "err");
    return NULL;
}

/* The arguments point into Lua's strings, which stay on the stack while the command runs. */
static bool take_arguments(lua_State *lua, struct caller *caller)
{
    const int count = lua_gettop(lua);
    if (!buffer_reserve(&caller->arguments, (size_t)count * sizeof(struct bytes))) {
        guard_halt(guard_of(lua), HALT_NO_MEMORY);
    }
    struct bytes *arguments = (void *)caller->arguments.data;
    for (int i = 1; i <= count; i++) {
        const int type = lua_type(lua, i);
        if (type == LUA_TNUMBER) {
            char text[CONVERT_NUMBER_SIZE];
            lua_pushstring(lua, convert_number(lua_tonumber(lua, i), text));
            lua_replace(lua, i);
        } else if (type != LUA_TSTRING) {
            return false;
        }
        arguments[i - 1] = sandbox_to_bytes(lua, i);
    }
    caller->call.arguments = arguments;
    caller->call.count = (size_t)count;
    return true;
}

const struct table_row *caller_find_command(lua_State *lua, struct caller *caller,
                                            const char *if_unknown)
{
    struct call *call = &caller->call;
    if (lua_gettop(lua) == 0) {
        return refuse(lua, "ERR Please specify at least one argument for this redis lib call");
    }
    if (!take_arguments(lua, caller)) {
        return refuse(lua, "ERR Lua redis lib command arguments must be strings or integers");
    }
    call->row = dispatch_find(call->arguments, call->count);
    if (call->row == NULL || (call->row->subcommand_count != 0 && call->count > 1)) {
        return refuse(lua, if_unknown);
    }
    return call->row;
}

static bool is_forbidden(const struct table_row *row)
{
    if ((row->command.flags & FORBIDDEN_FLAGS) != 0) {
        return true;
    }
    if ((row->command.flags & (COMMAND_READ | COMMAND_WRITE)) != 0) {
        return false;
    }
    const char *name = (row->parent != NULL ? row->parent : row)->command.name;
    for (const char *const *forbidden = FORBIDDEN_NAMES; *forbidden != NULL; forbidden++) {
        if (strcmp(name, *forbidden) == 0) {
            return true;
        }
    }
    return false;
}

/* Whether the command may run. If not, it has failed. */
static bool admit(struct caller *caller)
{
    struct call *call = &caller->call;
    const struct command *command = &call->row->command;
    const bool writes = (command->flags & COMMAND_WRITE) != 0;
    if (!command_accepts(command, call->count) || command->run == NULL) {
        call_fail(call, "ERR Wrong number of args calling Redis command from script");
    } else if (is_forbidden(call->row)) {
        call_fail(call, "ERR This Redis command is not allowed from script");
    } else if (!caller->may_write && (writes || (command->flags & COMMAND_PUBLISHES) != 0)) {
        call_fail(call, "ERR Write commands are not allowed from read-only scripts.");
    } else if (writes && config_startup(call->services->config)->read_only) {
        call_fail_with(call, &(struct error){.status = MINIKV_READ_ONLY});
    } else if ((command->flags & COMMAND_GROWS) != 0 && !caller->may_grow) {
        call_fail_with(call, &(struct error){.status = MINIKV_FULL});
    } else {
        /* As in Redis, a script that has begun to write is not refused halfway. */
        caller->may_grow |= writes;
        return true;
    }
    return false;
}

static struct bytes whole_reply(lua_State *lua, struct caller *caller)
{
    struct reply *reply = &caller->reply;
    guard_require(lua, reply_pending(reply));
    if (reply->splice_count == 0) {
        return bytes_of(reply->data, reply->size);
    }
    struct buffer *whole = &caller->whole_reply;
    whole->size = 0;
    if (!buffer_reserve(whole, reply_pending(reply))) {
        guard_halt(guard_of(lua), HALT_NO_MEMORY);
    }
    while (reply_pending(reply) != 0) {
        struct iovec vectors[VECTORS_AT_ONCE];
        const size_t count = reply_gather(reply, vectors, VECTORS_AT_ONCE);
        const size_t before = whole->size;
        for (size_t i = 0; i < count; i++) {
            buffer_append(whole, bytes_of(vectors[i].iov_base, vectors[i].iov_len));
        }
        reply_consume(reply, whole->size - before);
    }
    return buffer_bytes(whole);
}

bool caller_run_command(lua_State *lua, struct caller *caller)
{
    if (caller_find_command(lua, caller, "ERR Unknown Redis command called from script") == NULL) {
        return false;
    }
    struct guard *guard = guard_of(lua);
    struct call *call = &caller->call;
    call->lap = guard_check(guard);
    reply_clear(call->reply);
    call->start = reply_here(call->reply);
    call->session->protocol = caller->dialect;
    if (admit(caller)) {
        dispatch_nested(call);
    }
    if (call->engine_status == MINIKV_BATCH_TOO_BIG) {
        guard_halt(guard, HALT_BATCH);
    }
    if (call->reply->failed) {
        guard_halt(guard, HALT_MEMORY);
    }
    guard->outside = call->events->log.size - caller->events_size;

    const bool succeeded = !call_has_failed(call);
    convert_to_lua(lua, whole_reply(lua, caller));
    return succeeded;
}

void caller_tidy(struct caller *caller)
{
    reply_clear(&caller->reply);
    if (caller->reply.capacity + caller->whole_reply.capacity > KEPT_BUFFER_SIZE) {
        caller_free(caller);
    }
}

void caller_free(struct caller *caller)
{
    reply_free(&caller->reply);
    buffer_free(&caller->whole_reply);
    buffer_free(&caller->arguments);
}
