/* The life of one request:
 *
 *   scripts_serve     sets the limits; afterwards rolls back if the script was halted
 *     enter_lua       where the guard jumps to
 *       serve         in protected mode: finds or compiles the function
 *         run         calls it, and converts its result or its error
 */
#include "server/scripting/scripts.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "server/commands/services.h"
#include "server/commands/session.h"
#include "server/commands/stopwatch.h"
#include "server/config/config.h"
#include "server/scripting/cache.h"
#include "server/scripting/convert.h"
#include "server/scripting/redis_table.h"

enum {
    GARBAGE_ALLOWED = 4 * 1024 * 1024, /* between scripts, beyond as much again as is in use */
    PLACE_SIZE = 160,
    C_FRAME_LIMIT = 4, /* how far an error is traced back to a line of Lua */
    SLOT_SERVE = 1,    /* in the registry */
};

/* The upvalues of `serve`. */
#define COMPILED lua_upvalueindex(1) /* struct script * -> its function */
#define GLOBALS lua_upvalueindex(2)
#define ERROR_HANDLER lua_upvalueindex(3)

struct scripts {
    struct sandbox sandbox; /* first, so that it leads here */
    struct caller caller;
    size_t used_when_tidy;

    struct call *call;
    const struct script_request *request;
    struct script *script;        /* NULL until a new one has compiled */
    char error_place[PLACE_SIZE]; /* "@user_script:3" */

    struct script_cache cache;
};

static struct scripts *scripts_of(lua_State *lua)
{
    return (struct scripts *)sandbox_of(lua);
}

struct scripts *scripts_create(void)
{
    struct scripts *scripts = calloc(1, sizeof *scripts);
    if (scripts != NULL) {
        cache_init(&scripts->cache);
        const uint64_t seed = stopwatch_read();
        memcpy(scripts->sandbox.dice, &seed, sizeof scripts->sandbox.dice);
    }
    return scripts;
}

void scripts_destroy(struct scripts *scripts)
{
    if (scripts != NULL) {
        scripts_flush(scripts);
        caller_free(&scripts->caller);
        free(scripts);
    }
}

/* Lua calls this where an error is raised that the script does not catch. */
static int note_error_place(lua_State *lua)
{
    lua_Debug frame;
    for (int level = 1; level <= C_FRAME_LIMIT && lua_getstack(lua, level, &frame); level++) {
        lua_getinfo(lua, "Sl", &frame);
        (void)snprintf(scripts_of(lua)->error_place, PLACE_SIZE, "%.128s:%d", frame.source,
                       frame.currentline);
        if (strcmp(frame.what, "C") != 0) {
            break;
        }
    }
    return 1;
}

static void fail_with_raised(lua_State *lua, const struct scripts *scripts)
{
    const char *code = "ERR ";
    const char *text = luaL_typename(lua, -1);
    if (lua_isstring(lua, -1)) {
        text = lua_tostring(lua, -1);
    } else if (lua_isboolean(lua, -1)) {
        text = lua_toboolean(lua, -1) ? "true" : "false";
    } else if (lua_istable(lua, -1) && sandbox_push_field(lua, "err", LUA_TSTRING)) {
        code = "";
        text = lua_tostring(lua, -1);
    } else if (lua_istable(lua, -1)) {
        text = "unknown error";
    }
    call_fail(scripts->call, "%s%.800s script: %s, on %s.", code, text,
              scripts->request->digest.text, scripts->error_place);
}

static void set_array(lua_State *lua, const char *name, const struct bytes *elements, size_t count)
{
    lua_pushstring(lua, name);
    lua_createtable(lua, (int)count, 0);
    for (size_t i = 0; i < count; i++) {
        guard_spend(guard_of(lua), 10);
        sandbox_push_bytes(lua, elements[i]);
        lua_rawseti(lua, -2, (int)i + 1);
    }
    lua_rawset(lua, GLOBALS);
}

/* A script with a shebang has said whether it writes, so it is refused before it starts. */
static bool admit(struct scripts *scripts)
{
    struct call *call = scripts->call;
    const struct shebang *shebang = &scripts->script->shebang;
    struct caller *caller = &scripts->caller;
    caller->may_write = !scripts->request->is_read_only && !shebang->never_writes;
    caller->may_grow = !call->lacks_room || shebang->ignores_maxmemory;
    if (shebang->size == 0 || shebang->never_writes) {
        return true;
    }
    if (config_startup(call->services->config)->read_only) {
        call_fail(call, "READONLY Can not run script with write flag on readonly replica");
    } else if (!caller->may_write) {
        call_fail(call, "ERR Can not execute a script with write flag using *_ro command.");
    } else if (!caller->may_grow) {
        call_fail_with(call, &(struct error){.status = MINIKV_FULL});
    } else {
        return true;
    }
    return false;
}

/* The function is on top of the stack. */
static void run(lua_State *lua, struct scripts *scripts)
{
    const struct script_request *request = scripts->request;
    sandbox_reset(lua);
    set_array(lua, "KEYS", request->operands, request->key_count);
    set_array(lua, "ARGV", request->operands + request->key_count,
              request->operand_count - request->key_count);

    strcpy(scripts->error_place, "?");
    lua_pushvalue(lua, ERROR_HANDLER);
    lua_insert(lua, -2);
    if (lua_pcall(lua, 0, 1, -2) == 0) {
        convert_to_reply(lua, scripts->call->reply, scripts->caller.dialect);
    } else {
        fail_with_raised(lua, scripts);
    }
}

static void set_compiled(lua_State *lua, struct script *script)
{
    lua_pushlightuserdata(lua, script);
    lua_insert(lua, -2);
    lua_rawset(lua, COMPILED);
}

/* Pushes the function, or else fails the call. */
static bool compile(lua_State *lua, struct call *call, struct bytes source, struct shebang shebang)
{
    const struct bytes code = bytes_of(source.data + shebang.size, source.size - shebang.size);
    if (!sandbox_compile(lua, code, "@user_script")) {
        call_fail(call, "ERR Error compiling script (new function): %s", lua_tostring(lua, -1));
        return false;
    }
    return true;
}

static bool push_new_function(lua_State *lua, struct scripts *scripts)
{
    const struct script_request *request = scripts->request;
    struct guard *guard = &scripts->sandbox.guard;
    struct shebang shebang;
    struct error error;
    if (shebang_parse(*request->source, &shebang, &error) != MINIKV_OK) {
        call_fail_with(scripts->call, &error);
        return false;
    }
    const size_t used = guard->used;
    if (!compile(lua, scripts->call, *request->source, shebang)) {
        return false;
    }
    scripts->script = cache_add(&scripts->cache, &request->digest, *request->source, shebang,
                                guard->used > used ? guard->used - used : 0);
    if (scripts->script == NULL) {
        guard_halt(guard, HALT_NO_MEMORY);
    }
    for (struct script *old; (old = cache_excess(&scripts->cache, scripts->script)) != NULL;) {
        lua_pushnil(lua);
        set_compiled(lua, old);
        cache_remove(&scripts->cache, old);
    }
    return true;
}

static bool push_function(lua_State *lua, struct scripts *scripts)
{
    struct script *script = scripts->script;
    if (script != NULL) {
        lua_pushlightuserdata(lua, script);
        lua_rawget(lua, COMPILED);
        if (!lua_isnil(lua, -1)) {
            return true;
        }
    }
    /* A script that is known was compiled by an interpreter that has since been closed. */
    if (script != NULL
            ? !compile(lua, scripts->call, bytes_of(script->source, script->size), script->shebang)
            : !push_new_function(lua, scripts)) {
        return false;
    }
    lua_pushvalue(lua, -1);
    set_compiled(lua, scripts->script);
    return true;
}

static int serve(lua_State *lua)
{
    struct scripts *scripts = scripts_of(lua);
    const struct script_request *request = scripts->request;
    if (!push_function(lua, scripts)) {
        return 0;
    }
    cache_note_use(&scripts->cache, scripts->script,
                   request->only_loads ? SCRIPT_LOADED : SCRIPT_EVALUATED);
    if (request->only_loads) {
        reply_text(scripts->call->reply, request->digest.text);
    } else if (admit(scripts)) {
        run(lua, scripts);
    }
    return 0;
}

static int furnish(lua_State *lua)
{
    redis_table_push(lua, &scripts_of(lua)->caller);
    sandbox_furnish(lua);
    lua_newtable(lua);
    sandbox_push_globals(lua);
    lua_pushcfunction(lua, note_error_place);
    lua_pushcclosure(lua, serve, 3);
    lua_rawseti(lua, LUA_REGISTRYINDEX, SLOT_SERVE);
    return 0;
}

/* False if Lua failed outside the script, which it does only for want of memory. */
static bool enter_lua(struct guard *guard)
{
    if (setjmp(guard->escape) != 0) {
        return false;
    }
    if (guard->lua == NULL && (!guard_open(guard) || lua_cpcall(guard->lua, furnish, NULL) != 0)) {
        return false;
    }
    lua_rawgeti(guard->lua, LUA_REGISTRYINDEX, SLOT_SERVE);
    return lua_pcall(guard->lua, 0, 0, 0) == 0;
}

static int collect_garbage(lua_State *lua)
{
    sandbox_push_globals(lua);
    lua_pushnil(lua);
    lua_setfield(lua, -2, "KEYS");
    lua_pushnil(lua);
    lua_setfield(lua, -2, "ARGV");
    sandbox_reset(lua);
    lua_gc(lua, LUA_GCCOLLECT, 0);
    return 0;
}

/* Lua's collector keeps up with small objects by itself, but not with a few large ones. */
static void tidy(struct scripts *scripts)
{
    struct guard *guard = &scripts->sandbox.guard;
    caller_tidy(&scripts->caller);
    if (guard->used > 2 * scripts->used_when_tidy + GARBAGE_ALLOWED) {
        if (lua_cpcall(guard->lua, collect_garbage, NULL) != 0) {
            guard_close(guard);
        }
        scripts->used_when_tidy = guard->used;
    }
}

static void fail_halted(struct call *call, enum halt halt, const char *digest)
{
    const struct config_settings *settings = call->settings;
    char cause[128] = "the server is shutting down";
    switch (halt) {
    case HALT_KILLED:
        call_fail(call, "ERR Script killed by user with SCRIPT KILL... script: %s", digest);
        return;
    case HALT_NONE:
    case HALT_NO_MEMORY:
        call_fail_memory(call);
        return;
    case HALT_TIME:
        (void)snprintf(cause, sizeof cause, "it ran for over %" PRIu64 " ms (script-time-limit)",
                       settings->script_time_limit_ms);
        break;
    case HALT_MEMORY:
        (void)snprintf(cause, sizeof cause,
                       "it needed over %" PRIu64 " bytes (script-memory-limit)",
                       settings->script_memory_limit);
        break;
    case HALT_BATCH:
        (void)snprintf(cause, sizeof cause, "it wrote over %" PRIu64 " bytes (max-batch-size)",
                       settings->store.max_batch_size);
        call->engine_status = MINIKV_BATCH_TOO_BIG; /* which ends an EXEC too */
        break;
    case HALT_SHUTDOWN:
        break;
    }
    log_say(LOG_LEVEL_WARNING, "Stopped script %s and rolled it back: %s", digest, cause);
    call_fail(call, "ERR Script stopped and rolled back: %s. script: %s", cause, digest);
}

static void prepare_caller(struct caller *caller, const struct call *call)
{
    caller->call = *call;
    caller->call.reply = &caller->reply;
    caller->reply.limit = call->settings->script_memory_limit;
    caller->dialect = RESP2;
    caller->events_size = call->events->log.size;
}

void scripts_serve(struct scripts *scripts, struct call *call, const struct script_request *request)
{
    scripts->script = cache_find(&scripts->cache, &request->digest);
    if (scripts->script == NULL && request->source == NULL) {
        scripts_fail_unknown(call);
        return;
    }
    scripts->call = call;
    scripts->request = request;
    prepare_caller(&scripts->caller, call);
    const struct savepoint savepoint = txn_save(call->txn);

    struct guard *guard = &scripts->sandbox.guard;
    guard_begin(guard, stopwatch_read(), call->settings->script_time_limit_ms,
                call->settings->script_memory_limit);
    const bool returned = enter_lua(guard);
    const enum halt halt = guard_end(guard);
    call->session->database = call->database;
    call->session->protocol = call->reply->protocol;

    const bool is_halted = !returned || halt != HALT_NONE;
    if (is_halted) {
        guard_close(guard);
        scripts->used_when_tidy = 0;
        fail_halted(call, halt, request->digest.text);
    }
    if (is_halted || call->reply->failed) {
        txn_rollback(call->txn, savepoint);
        call->events->log.size = scripts->caller.events_size;
    }
    tidy(scripts);
}

bool scripts_has(struct scripts *scripts, const struct digest *digest)
{
    return cache_find(&scripts->cache, digest) != NULL;
}

void scripts_flush(struct scripts *scripts)
{
    guard_close(&scripts->sandbox.guard);
    scripts->used_when_tidy = 0;
    cache_clear(&scripts->cache);
}

bool scripts_kill(struct scripts *scripts)
{
    return guard_kill(&scripts->sandbox.guard);
}

void scripts_wind_down(struct scripts *scripts, bool is_on)
{
    guard_wind_down(&scripts->sandbox.guard, is_on);
}

void scripts_fail_unknown(struct call *call)
{
    call_fail(call, "NOSCRIPT No matching script. Please use EVAL.");
}
