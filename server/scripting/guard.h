/* The guard holds a running script to its limits.
 *
 * A Lua error can be caught, so that is not how a script is halted: the guard jumps straight out
 * to `escape`, past every pcall and coroutine, and the interpreter is then closed. It jumps only
 * where Lua could have raised an error, so closing is safe and frees everything.
 *
 * It gets its chance every few instructions, and in each library function that could run for long.
 * The allocator cannot jump, since Lua's parser would leak; it refuses, and the next check jumps.
 *
 * The writer's, except where it says otherwise. */
#ifndef MINIKV_SCRIPTING_GUARD_H
#define MINIKV_SCRIPTING_GUARD_H

#include <lua.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum halt {
    HALT_NONE,
    HALT_TIME,
    HALT_MEMORY,
    HALT_NO_MEMORY, /* the system's, within the limit */
    HALT_BATCH,     /* max-batch-size */
    HALT_KILLED,
    HALT_SHUTDOWN,
};

enum guard_state {
    GUARD_IDLE,
    GUARD_RUNNING,
    GUARD_KILLED,
};

/* All zeros is an idle guard without an interpreter. */
struct guard {
    lua_State *lua;
    _Atomic enum guard_state state;
    _Atomic uint64_t wind_down_began; /* on the stopwatch; 0 if it has not */

    enum halt halt;
    jmp_buf escape;
    uint64_t began;
    uint64_t time_limit_ns;
    int64_t credit; /* steps until guard_spend looks at the time */

    size_t used;    /* by the interpreter */
    size_t outside; /* by the script, but not in the interpreter */
    size_t floor;   /* `used` when the script began */
    size_t memory_limit;
    size_t grown;     /* since the collector was last hurried */
    bool is_hurrying; /* the collector no longer works in steps */
    bool is_compiling;
};

/* Sets `lua` to a bare interpreter, between guard_begin and guard_end. False without memory. */
bool guard_open(struct guard *guard);
void guard_close(struct guard *guard);

static inline struct guard *guard_of(lua_State *lua)
{
    void *guard = NULL;
    lua_getallocf(lua, &guard);
    return guard;
}

/* `now` is from the stopwatch. The caller then sets `escape`. */
void guard_begin(struct guard *guard, uint64_t now, uint64_t time_limit_ms, size_t memory_limit);

/* Why the script must be rolled back, if it must. */
enum halt guard_end(struct guard *guard);

_Noreturn void guard_halt(struct guard *guard, enum halt halt);

/* Halts the script if it is due to be. Returns the stopwatch's reading. */
uint64_t guard_check(struct guard *guard);

/* Whether it is, for a caller that cannot be jumped out of. */
bool guard_is_due(struct guard *guard);

/* For a loop in C. A step is some nanoseconds of work. */
static inline void guard_spend(struct guard *guard, size_t steps)
{
    guard->credit -= (int64_t)steps;
    if (guard->credit < 0) {
        guard_check(guard);
    }
}

/* Halts the script unless it may take `size` more bytes. Collects garbage first, if that helps. */
void guard_require(lua_State *lua, size_t size);

/* Any thread. True if a script was running: it will be rolled back. */
bool guard_kill(struct guard *guard);

/* Any thread. See scripts_wind_down. */
void guard_wind_down(struct guard *guard, bool is_on);

#endif
