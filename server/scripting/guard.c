#include "server/scripting/guard.h"

#include <stdlib.h>

#include "engine/base/memory.h"
#include "server/commands/stopwatch.h"

#define MILLISECOND_NS UINT64_C(1000000)

enum {
    /* Few, since one instruction can compare two huge strings. */
    INSTRUCTIONS_PER_CHECK = 100,
    STEPS_PER_CHECK = 10000,
    LARGE_BLOCK_SIZE = 64 * 1024, /* filling one takes long enough to look at the time first */

    WIND_DOWN_GRACE_MS = 1000,
    WIND_DOWN_TIME_LIMIT_MS = 1,
    WIND_DOWN_LAPSE_MS = 60 * 1000,

    COLLECT_AT_ONCE = 0, /* as Lua's step multiplier */
    COLLECT_IN_STEPS = LUAI_GCMUL,
};

static size_t room(const struct guard *guard)
{
    const size_t taken =
        (guard->used > guard->floor ? guard->used - guard->floor : 0) + guard->outside;
    return taken < guard->memory_limit ? guard->memory_limit - taken : 0;
}

/* Lua takes one small step of collection for each allocation however large, and does not collect
 * when one fails, so garbage alone could reach the limit. These calls only set numbers. */
static void hurry_collector(struct guard *guard, size_t growth)
{
    guard->grown += growth;
    if (guard->grown > guard->memory_limit / 8 && guard->lua != NULL && !guard->is_compiling) {
        guard->grown = 0;
        guard->is_hurrying = true;
        lua_gc(guard->lua, LUA_GCSETSTEPMUL, COLLECT_AT_ONCE);
        lua_gc(guard->lua, LUA_GCRESTART, 0);
    }
}

static bool may_grow(struct guard *guard, size_t growth)
{
    if (guard->memory_limit == 0) {
        return true; /* between scripts */
    }
    const size_t left = room(guard);
    if (growth > left && guard->halt == HALT_NONE) {
        guard->halt = HALT_MEMORY;
    }
    if (left < guard->memory_limit / 4 * 3) {
        hurry_collector(guard, growth);
    }
    return growth < LARGE_BLOCK_SIZE ? guard->halt == HALT_NONE : !guard_is_due(guard);
}

static void *allocate(void *context, void *block, size_t old_size, size_t size)
{
    struct guard *guard = context;
    const size_t before = memory_footprint(old_size);
    if (size == 0) {
        free(block);
        guard->used -= before;
        return NULL;
    }
    const size_t after = size < SIZE_MAX / 2 ? memory_footprint(size) : size;
    if (after > before && !may_grow(guard, after - before)) {
        return NULL;
    }
    void *moved = block == NULL ? malloc(size) : realloc(block, size);
    if (moved == NULL) {
        guard->halt = HALT_NO_MEMORY;
        return NULL;
    }
    guard->used += after - before;
    return moved;
}

static void check_between_instructions(lua_State *lua, lua_Debug *where)
{
    (void)where;
    guard_check(guard_of(lua));
}

bool guard_open(struct guard *guard)
{
    guard->lua = lua_newstate(allocate, guard);
    if (guard->lua == NULL) {
        return false;
    }
    /* Coroutines inherit it. */
    lua_sethook(guard->lua, check_between_instructions, LUA_MASKCOUNT, INSTRUCTIONS_PER_CHECK);
    return true;
}

void guard_close(struct guard *guard)
{
    if (guard->lua != NULL) {
        lua_close(guard->lua);
        guard->lua = NULL;
    }
}

void guard_begin(struct guard *guard, uint64_t now, uint64_t time_limit_ms, size_t memory_limit)
{
    guard->halt = HALT_NONE;
    guard->began = now;
    guard->time_limit_ns = time_limit_ms * MILLISECOND_NS;
    guard->credit = STEPS_PER_CHECK;
    guard->outside = 0;
    guard->floor = guard->used;
    guard->memory_limit = memory_limit;
    guard->grown = 0;
    guard->is_compiling = false;
    atomic_store_explicit(&guard->state, GUARD_RUNNING, memory_order_relaxed); /* orders nothing */
}

enum halt guard_end(struct guard *guard)
{
    guard->memory_limit = 0;
    if (guard->is_hurrying) {
        guard->is_hurrying = false;
        lua_gc(guard->lua, LUA_GCSETSTEPMUL, COLLECT_IN_STEPS);
    }
    /* A kill that came after the last check has been promised all the same. */
    return atomic_exchange(&guard->state, GUARD_IDLE) == GUARD_KILLED ? HALT_KILLED : guard->halt;
}

void guard_halt(struct guard *guard, enum halt halt)
{
    if (guard->halt == HALT_NONE) {
        guard->halt = halt;
    }
    longjmp(guard->escape, 1);
}

static bool is_winding_down(const struct guard *guard, uint64_t now)
{
    const uint64_t began = guard->wind_down_began;
    const uint64_t since_ms = began == 0 ? 0 : stopwatch_between_ns(began, now) / MILLISECOND_NS;
    return since_ms > WIND_DOWN_GRACE_MS && since_ms < WIND_DOWN_LAPSE_MS;
}

static enum halt judge(const struct guard *guard, uint64_t now)
{
    if (guard->halt != HALT_NONE) {
        return guard->halt;
    }
    if (guard->state == GUARD_KILLED) {
        return HALT_KILLED;
    }
    const uint64_t elapsed_ns = stopwatch_between_ns(guard->began, now);
    if (elapsed_ns > WIND_DOWN_TIME_LIMIT_MS * MILLISECOND_NS && is_winding_down(guard, now)) {
        return HALT_SHUTDOWN;
    }
    return elapsed_ns > guard->time_limit_ns ? HALT_TIME : HALT_NONE;
}

uint64_t guard_check(struct guard *guard)
{
    const uint64_t now = stopwatch_read();
    const enum halt halt = judge(guard, now);
    if (halt != HALT_NONE) {
        guard_halt(guard, halt);
    }
    guard->credit = STEPS_PER_CHECK;
    return now;
}

bool guard_is_due(struct guard *guard)
{
    guard->halt = judge(guard, stopwatch_read());
    return guard->halt != HALT_NONE;
}

void guard_require(lua_State *lua, size_t size)
{
    struct guard *guard = guard_of(lua);
    if (size > room(guard) || room(guard) == 0) {
        lua_gc(lua, LUA_GCCOLLECT, 0);
        guard_check(guard);
        if (size > room(guard) || room(guard) == 0) {
            guard_halt(guard, HALT_MEMORY);
        }
    }
}

bool guard_kill(struct guard *guard)
{
    enum guard_state state = GUARD_RUNNING;
    return atomic_compare_exchange_strong(&guard->state, &state, GUARD_KILLED) ||
           state == GUARD_KILLED;
}

void guard_wind_down(struct guard *guard, bool is_on)
{
    guard->wind_down_began = is_on ? stopwatch_read() : 0;
}
