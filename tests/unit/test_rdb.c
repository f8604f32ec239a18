/* RDB files built byte by byte, for the encodings that the installed Redis does not write.
 * tests/integration/test_migration.c has those that it does. */
#include <unistd.h>

#include "engine/base/little_endian.h"
#include "engine/rdb/format.h"
#include "tests/support/scratch.h"
#include "tests/unit/tool_fixture.h"

/* Octal escapes end after three digits, so text can follow them. */
#define BYTES(text)                               \
    {                                             \
        (const uint8_t *)(text), sizeof(text) - 1 \
    }
#define EIGHT "\0\0\0\0\0\0\0\0"
#define FUTURE "\0\330\303\054\273\003\0\0" /* the year 2100 */
#define STRING_LINE(value) "{\"db\":0,\"key\":\"k\",\"type\":\"blob\",\"value\":\"" value "\"}\n"
#define HASH_LINE(fields) "{\"db\":0,\"key\":\"k\",\"type\":\"hash\",\"fields\":[" fields "]}\n"

static const char *rdb_file(int version, struct bytes items)
{
    struct buffer file = {0};
    uint8_t checksum[8];
    ck_assert(buffer_format(&file, "REDIS%04d", version) && buffer_append(&file, items) &&
              buffer_append(&file, LITERAL("\377")));
    little_endian_put64(checksum, rdb_checksum_extend(0, buffer_bytes(&file)));
    ck_assert(buffer_append(&file, bytes_of(checksum, version >= 5 ? sizeof checksum : 0)));
    const char *path = scratch_path("dump.rdb");
    scratch_write(path, buffer_bytes(&file));
    buffer_free(&file);
    return path;
}

TEST(the_checksum_is_the_one_that_redis_uses)
{
    const uint64_t first = rdb_checksum_extend(0, LITERAL("1234"));
    ck_assert_uint_eq(rdb_checksum_extend(first, LITERAL("56789")), 0xe9c6d914c4b8d9ca);
}

static const struct {
    int version;
    struct bytes items;
    const char *dump;
} READABLE[] = {
    {3, BYTES("\0\1k\1v"), STRING_LINE("v")},
    {9, BYTES("\0\1k\300\200"), STRING_LINE("-128")},
    {9, BYTES("\0\1k\301\071\060"), STRING_LINE("12345")},
    {9, BYTES("\0\1k\302\0\0\0\200"), STRING_LINE("-2147483648")},
    {9, BYTES("\0\100\1k\200\0\0\0\1v"), STRING_LINE("v")},
    {9, BYTES("\0\1k\201\0\0\0\0\0\0\0\1v"), STRING_LINE("v")},
    {9, BYTES("\0\1k\303\5\7\1ab\140\1"), STRING_LINE("abababa")},
    /* Idle time, frequency, a module's own data and the sizes of a slot change nothing. */
    {12, BYTES("\367\1\2\2\5\1x\4" EIGHT "\0\364\1\1\0\370\100\1\371\7\0\1k\1v"), STRING_LINE("v")},
    /* A deadline in seconds, which holds for one key only; and one that has passed. */
    {9, BYTES("\375\377\377\377\177\0\1j\0\0\1k\1v\374" EIGHT "\0\1l\1v"),
     "{\"db\":0,\"key\":\"j\",\"type\":\"blob\",\"value\":\"\",\"expires_at_ms\":2147483647000}"
     "\n" STRING_LINE("v")},
    {9, BYTES("\4\1k\2\1a\300\1\300\2\0"), HASH_LINE("[\"2\",\"\"],[\"a\",\"1\"]")},
    /* A zipmap, with unused bytes after a value and a length in five bytes. */
    {3, BYTES("\11\1k\22\2\1a\1\2x??\376\1\0\0\0b\1\0y\377"),
     HASH_LINE("[\"a\",\"x\"],[\"b\",\"y\"]")},
    /* A ziplist, with every form of integer and of length. */
    {9,
     BYTES("\15\1k\100\104\104\0\0\0\0\0\0\0\14\0"
           "\0\1a\3\375"
           "\2\100\1b\4\376\377"
           "\3\200\0\0\0\1c\7\300\0\200"
           "\376\4\0\0\0\1d\7\360\0\0\200"
           "\5\1e\3\320\377\377\377\177"
           "\6\1f\3\340\0\0\0\0\0\0\0\200\377"),
     HASH_LINE("[\"a\",\"12\"],[\"b\",\"-1\"],[\"c\",\"-32768\"],[\"d\",\"-8388608\"],"
               "[\"e\",\"2147483647\"],[\"f\",\"-9223372036854775808\"]")},
    /* The four hashes that could have field deadlines, without any. */
    {12, BYTES("\26\1k\1\0\1a\1x"), HASH_LINE("[\"a\",\"x\"]")},
    {12, BYTES("\30\1k" EIGHT "\1\0\1a\1x"), HASH_LINE("[\"a\",\"x\"]")},
    {12, BYTES("\27\1k\17\17\0\0\0\3\0\201a\2\201x\2\0\1\377"), HASH_LINE("[\"a\",\"x\"]")},
    {12, BYTES("\31\1k" EIGHT "\17\17\0\0\0\3\0\201a\2\201x\2\0\1\377"),
     HASH_LINE("[\"a\",\"x\"]")},
    /* A list that has expired stands in nobody's way. */
    {9, BYTES("\374" EIGHT "\1\1l\1\1x\0\1k\1v"), STRING_LINE("v")},
};

TEST_LOOP(each_encoding_imports_as_its_value, TEST_COUNT(READABLE))
{
    const char *folder = scratch_folder();
    tool_expect(NULL,
                ARGS("import-rdb", folder, rdb_file(READABLE[_i].version, READABLE[_i].items)));
    ck_assert_str_eq(tool_expect(NULL, ARGS("dump", folder)), READABLE[_i].dump);
}

#define STREAM_ID EIGHT EIGHT
#define STREAM_NODES "\1\20" STREAM_ID "\1x"
#define PENDING "\1" STREAM_ID EIGHT "\1"

static const struct {
    struct bytes items;
    const char *cause;
} UNSUPPORTED[] = {
    {BYTES("\1\1u\2\1a\300\1"), "lists"},
    {BYTES("\12\1u\1x"), "lists"},
    {BYTES("\16\1u\2\1x\1y"), "lists"},
    {BYTES("\22\1u\2\2\1x\1\1y"), "lists"},
    {BYTES("\24\1u\1x"), "sets"},
    {BYTES("\3\1u\2\1a\0031.5\1b\376"), "sorted_sets"},
    {BYTES("\14\1u\1x"), "sorted_sets"},
    {BYTES("\17\1u" STREAM_NODES "\1\1\1\1\1g\1\1" PENDING "\1\1c" EIGHT "\1" STREAM_ID),
     "streams"},
    {BYTES("\25\1u" STREAM_NODES "\1\1\1\1\1\0\0\1\1\1g\1\1\1" PENDING "\1\1c" EIGHT EIGHT
           "\1" STREAM_ID),
     "streams"},
    {BYTES("\7\1u\201" EIGHT "\1\5\3abcd\5\1x\0"), "module_values"},
    {BYTES("\30\1u" FUTURE "\2\0\1a\1x\1\1b\1y"), "field_deadlines"},
    {BYTES("\31\1u" FUTURE "\27\27\0\0\0\3\0\201a\2\201x\2\364" FUTURE "\11\377"),
     "field_deadlines"},
    {BYTES("\0\3uuu\1v"), "keys_too_large"},
    {BYTES("\0\1u\303\5\7\1ab\140\1"), "values_too_large"},
    {BYTES("\20\1u\17\17\0\0\0\2\0\201a\2\203xyz\4\377"), "values_too_large"},
    {BYTES("\376\20\0\1u\1v\376\0"), "databases_too_high"},
    {BYTES("\365\4code"), "function_libraries"},
};

TEST_LOOP(what_is_unsupported_is_counted_and_stops_the_import_unless_skipped,
          TEST_COUNT(UNSUPPORTED))
{
    struct buffer items = {0};
    ck_assert(buffer_append(&items, UNSUPPORTED[_i].items) &&
              buffer_append(&items, LITERAL("\0\1k\1v")));
    const char *folder = scratch_path("data");
    const char *arguments[] = {"import-rdb",
                               folder,
                               rdb_file(12, buffer_bytes(&items)),
                               "--max-key-size=2",
                               "--json",
                               "--max-value-size=2",
                               NULL,
                               NULL};
    buffer_free(&items);
    const struct tool_result result = tool_call(NULL, arguments);
    ck_assert_msg(result.status == MINIKV_UNSUPPORTED, "%s", result.message);
    ck_assert_str_eq(tool_member(tool_json(result.output), "unsupported"),
                     test_format("{\"%s\":1}", UNSUPPORTED[_i].cause));
    ck_assert_int_ne(access(folder, F_OK), 0);
    arguments[6] = "--skip-unsupported";
    tool_expect(NULL, arguments);
    ck_assert_str_eq(tool_expect(NULL, ARGS("dump", folder)), STRING_LINE("v"));
}

static const struct {
    struct bytes content;
    const char *complaint;
} REFUSED[] = {
    {BYTES(""), "an empty file"},
    {BYTES("*2\r\n$6\r\nSELECT\r\n"), "not a Redis RDB file"},
    {BYTES("REDIS0013\377" EIGHT), "RDB version 13"},
    {BYTES("VALKEY080\377" EIGHT), "Valkey's own format"},
    {BYTES("REDIS0009\377" EIGHT "*1\r\n"), "append-only file"},
    {BYTES("REDIS0009\143\1k\377" EIGHT), "no known type"},
    {BYTES("REDIS0009\0\1k\303\1\200\177\377\377\377x\377" EIGHT), "impossible length"},
    {BYTES("REDIS0009\0\1k\303\2\7\140\1\377" EIGHT), "does not unpack"},
    {BYTES("REDIS0010\20\1k\12\12\0\0\0\1\0\201a\2\377\377" EIGHT), "packed hash is malformed"},
    {BYTES("REDIS0009\4\1k\201\377\377\377\377\377\377\377\377"), "ends too early"},
};

TEST_LOOP(a_file_that_cannot_be_read_is_refused_with_the_cause, TEST_COUNT(REFUSED))
{
    const char *path = scratch_path("dump.rdb");
    scratch_write(path, REFUSED[_i].content);
    assert_contains(tool_call(NULL, ARGS("import-rdb", scratch_path("data"), path)).message,
                    REFUSED[_i].complaint);
}

TEST(no_file_with_a_changed_byte_or_a_missing_end_imports)
{
    const char *path = rdb_file(11, LITERAL("\376\1\374" FUTURE "\4\1k\1\1a\303\5\7\1ab\140\1"));
    const struct bytes whole = scratch_read(path);
    const char *folder = scratch_path("data");
    for (size_t at = 0; at < whole.size; at++) {
        uint8_t changed[64];
        bytes_copy(changed, whole);
        changed[at] ^= 1;
        scratch_write(path, bytes_of(changed, whole.size));
        ck_assert(tool_call(NULL, ARGS("import-rdb", folder, path)).status != MINIKV_OK);
        scratch_write(path, bytes_of(whole.data, at));
        ck_assert(tool_call(NULL, ARGS("import-rdb", folder, path)).status != MINIKV_OK);
    }
    ck_assert_int_ne(access(folder, F_OK), 0);
    scratch_write(path, whole);
    tool_expect(NULL, ARGS("import-rdb", folder, path));
}
