#include "tests/integration/differential.h"

static const char *pick(struct rng *rng, const char *const *words)
{
    size_t count = 0;
    while (words[count] != NULL) {
        count++;
    }
    return words[rng_below(rng, count)];
}

/* clang-format off */
static const char *const SCALARS[] = {
    "nil", "true", "false", "0", "-3.9", "2^53", "1e17", "0.1", "''", "'a\\r\\nb\\0c'", "'My text'",
    "'-x'", "'12'", "KEYS[1]", "ARGV[1]", "#ARGV", "cjson.null", NULL,
};

/* Each %s is a value. */
static const char *const VALUES[] = {
    "{%s, %s}", "{%s, {%s}, 3}", "{ok = %s}", "{{err = %s}}", "{double = %s}", "{big_number = %s}",
    "{verbatim_string = {format = 'md', string = %s}}", "{map = {a = %s}}", "{set = {a = %s}}",
    "{redis.error_reply(%s)}", "redis.status_reply(%s)", "redis.sha1hex((%s))", "type((%s))",
    "{unpack({1, 2, %s}, 2, 3)}", "cjson.encode({(%s)})", "cjson.decode('[1, null, {\"a\": []}]')",
    "redis.call('echo', %s)", "redis.call('get', KEYS[1])", "redis.call('set', KEYS[1], %s)",
    "redis.call('incr', KEYS[1])", "{pcall(redis.call, 'incrby', KEYS[1], ARGV[1])}",
    "redis.call('mget', KEYS[1], 'a')", "redis.call('del', unpack(KEYS))",
    "redis.pcall('append', KEYS[1], ARGV[1]) == 1", "redis.call('select', 1)",
    "redis.call('incrbyfloat', KEYS[1], 0.5)", "redis.call('dbsize')",
    "redis.call('hset', KEYS[1], 'f', %s)", "redis.call('hmget', KEYS[1], 'f', 'g')",
    "{redis.call('hset', 'own', 'f', 1), redis.call('hgetall', 'own'), redis.call('del', 'own')}",
    "redis.call('publish', 'nobody:hears', %s) >= 0",
    "bit.tohex(bit.bxor(255, 4096), -4)", "string.rep('ab', #ARGV)",
    "loadstring('return ...')(%s)", "coroutine.wrap(function(a) coroutine.yield(a) end)(%s)",
    "{('k=v, x=1'):gsub('(%%w+)=(%%w+)', '%%2=%%1')}", "{('a.b'):find('.', 1, true)}", NULL,
};

static const char *const STATEMENTS[] = {
    "redis.setresp(3)", "redis.setresp(3)", "redis.setresp(2)", "redis.setresp(4)",
    "redis.call('set', KEYS[1], 'before')", "redis.call('select', 1)", "redis.pcall('nope')",
    "error('mine')", "error({err = 'MY own'})", "error()", "x = 1", "local a = missing",
    "redis.call('get')", "redis.call('multi')", "redis.call()", "redis.call('config', 'nope')",
    "redis.x = 1", "rawset(_G, 'x', 1)", "table.insert(math, 1)", "table.sort({1, 'a'})",
    "redis.log(9, 'x')", "redis.replicate_commands()", "math.random(0)", "(",
    "math.randomseed(7) if true then return math.random(1000) end", NULL,
};

static const char *const SHEBANGS[] = {
    "#!lua\n", "#!lua flags=no-writes\n", "#!lua flags=allow-oom,no-cluster\n", "#!lua flags=\n",
    "#!lua flags=x\n", "#!lua x\n", "#!js\n", NULL,
};
/* clang-format on */

static void add_value(struct rng *rng, struct buffer *word, int depth)
{
    const char *text = pick(rng, depth == 0 || rng_one_in(rng, 5) ? SCALARS : VALUES);
    for (; *text != '\0'; text++) {
        if (text[0] == '%' && *++text == 's') {
            add_value(rng, word, depth - 1);
        } else {
            ck_assert(buffer_append(word, bytes_of(text, 1)));
        }
    }
}

static void make_script(struct rng *rng, struct buffer *word)
{
    ck_assert(buffer_format(word, "%s", rng_one_in(rng, 8) ? pick(rng, SHEBANGS) : ""));
    while (rng_one_in(rng, 3)) {
        ck_assert(buffer_format(word, "%s;\n", pick(rng, STATEMENTS)));
    }
    ck_assert(buffer_format(word, "return "));
    add_value(rng, word, 2);
}

static const struct vocabulary vocabularies[] = {
    {"script", NULL, make_script},
    {"known-script", ARGS("return 1", "return KEYS"), NULL},
    {"digest",
     ARGS("e0e1f9fabfc9d4800c877a703b823ac0578ff8db", "e0e1f9fabfc9d4800c877a703b823ac0578ff8db",
          "E0E1F9FABFC9D4800C877A703B823AC0578FF8DB", "0123456789012345678901234567890123456789",
          "short"),
     NULL},
    {0},
};

static const struct form forms[] = {
    {30, "(EVAL|EVAL|EVAL|EVAL_RO) <script> (1 <key>|2 <key> <key>) <text> [<text>]", NULL},
    {2, "EVAL <known-script> (0|1|2|-1|one) [<key>]*", NULL},
    {4, "(EVALSHA|EVALSHA_RO) <digest> (0|0|1|one) [<key>]", NULL},
    {3, "SCRIPT LOAD (<known-script>|<script>)", NULL},
    {2, "SCRIPT EXISTS <digest> [<digest>]*", NULL},
    {1, "SCRIPT FLUSH [SYNC|async|LATER]", NULL},
    {0},
};

const struct differential_family differential_scripts = {forms, vocabularies};
