/* Lua's libraries as the sandbox offers them. Each function here takes the stock library on top of
 * the stack, and replaces what could run unchecked, overrun memory or outlast the script. */
#ifndef MINIKV_SCRIPTING_LIBRARIES_H
#define MINIKV_SCRIPTING_LIBRARIES_H

#include "server/scripting/sandbox.h"

void library_adapt_base(lua_State *lua);
void library_adapt_table(lua_State *lua);
void library_adapt_string(lua_State *lua);
void library_adapt_math(lua_State *lua);
void library_adapt_bit(lua_State *lua);
void library_adapt_json(lua_State *lua);

/* Puts cjson's settings back as they were at first. */
void library_reset_json(lua_State *lua);

#endif
