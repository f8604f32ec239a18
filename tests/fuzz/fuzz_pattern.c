/* The input is a pattern, a subject and a replacement, a line each. The sandbox's string functions
 * must give what Lua's own give. All three are kept short, since Lua's cannot be interrupted. */
#undef NDEBUG
#include <assert.h>
#include <lualib.h>

#include "server/commands/stopwatch.h"
#include "server/scripting/libraries.h"

enum {
    LINES = 3,
    LINE_LIMIT = 16,
};

static const char COMPARISON[] =
    "local ours = ... "
    "local function gather(library, subject, pattern) "
    "  local all = {} "
    "  for a, b in library.gmatch(subject, pattern) do all[#all + 1] = a all[#all + 1] = b end "
    "  return unpack(all) "
    "end "
    "local function outcome(...) "
    "  local words = {} "
    "  for i = 1, select('#', ...) do "
    "    local value = select(i, ...) words[i] = type(value) .. ' ' .. tostring(value) "
    "  end "
    "  return table.concat(words, '|') "
    "end "
    "local function compare(name, ...) "
    "  assert(outcome(pcall(ours[name], ...)) == outcome(pcall(string[name], ...)), name) "
    "end "
    "return function(pattern, subject, replacement) "
    "  local number = #replacement - 8 "
    "  compare('find', subject, pattern) compare('find', subject, pattern, number) "
    "  compare('find', subject, pattern, number, true) compare('match', subject, pattern, number) "
    "  compare('gsub', subject, pattern, replacement) compare('gsub', subject, pattern, outcome) "
    "  compare('gsub', subject, pattern, {a = 1, b = false, c = {}}, number) "
    "  compare('rep', subject, number) "
    "  assert(outcome(pcall(gather, ours, subject, pattern)) == "
    "         outcome(pcall(gather, string, subject, pattern)), 'gmatch') "
    "end";

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct sandbox sandbox;
    struct guard *guard = &sandbox.guard;
    if (guard->lua == NULL) {
        guard_begin(guard, stopwatch_read(), INT32_MAX, INT32_MAX);
        assert(guard_open(guard));
        luaL_openlibs(guard->lua);
        assert(luaL_loadstring(guard->lua, COMPARISON) == 0);
        lua_newtable(guard->lua);
        library_adapt_string(guard->lua);
        lua_call(guard->lua, 1, 1);
    }
    lua_pushvalue(guard->lua, 1);
    size_t offset = 0;
    for (int i = 0; i < LINES; i++) {
        struct bytes line = bytes_of(data + offset, 0);
        while (offset < size && data[offset++] != '\n') {
            line.size += line.size < LINE_LIMIT;
        }
        sandbox_push_bytes(guard->lua, line);
    }
    assert(lua_pcall(guard->lua, LINES, 0, 0) == 0);
    return 0;
}
