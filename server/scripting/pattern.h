/* Lua 5.1's patterns. Lua's own matcher can be neither interrupted nor kept from overflowing the
 * stack; this one gives the same results and errors, and answers to the guard. */
#ifndef MINIKV_SCRIPTING_PATTERN_H
#define MINIKV_SCRIPTING_PATTERN_H

#include "server/scripting/sandbox.h"

enum capture_kind {
    CAPTURE_OPEN,
    CAPTURE_TEXT,
    CAPTURE_POSITION,
};

struct capture {
    enum capture_kind kind;
    size_t start;
    size_t end;
};

struct matcher {
    lua_State *lua; /* for errors */
    struct guard *guard;
    struct bytes subject;
    size_t end; /* of the match */
    int depth;
    int capture_count;
    struct capture captures[LUA_MAXCAPTURES];
};

void pattern_prepare(struct matcher *matcher, lua_State *lua, struct bytes subject);

/* Whether the pattern matches at exactly `start`; if so, sets `end` and the captures. It ends at
 * its first NUL, as in Lua 5.1, and a leading ^ is the caller's to take off. */
bool pattern_match(struct matcher *matcher, const char *pattern, size_t start);

#endif
