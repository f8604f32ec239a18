#include <unistd.h>

#include "tests/support/random.h"
#include "tests/support/scratch.h"
#include "tests/unit/tool_fixture.h"

#define GOOD_LINE "{\"key\":\"a\",\"value\":\"1\"}"
#define GOOD_DUMP "{\"db\":0,\"key\":\"a\",\"type\":\"blob\",\"value\":\"1\"}\n"

static const char *file_of(struct bytes content)
{
    const char *path = scratch_path("dump.jsonl");
    scratch_write(path, content);
    return path;
}

static void write_every_kind(struct txn *txn, void *context)
{
    const int64_t later_ms = 4102444800000;
    const struct member binary = {LITERAL("\xff"), LITERAL("a\0b")};
    const struct member empty = {LITERAL(""), LITERAL("")};
    txn_set(txn, 0, LITERAL(""), MINIKV_TYPE_BLOB, LITERAL(""), NO_DEADLINE);
    txn_set(txn, 0, LITERAL("\0\xfe"), MINIKV_TYPE_BLOB, LITERAL("é\"\n"), later_ms);
    txn_set(txn, 3, LITERAL("n"), MINIKV_TYPE_INT, LITERAL("-7"), NO_DEADLINE);
    txn_set_member(txn, 15, LITERAL("h"), MINIKV_TYPE_HASH, binary);
    txn_set_member(txn, 15, LITERAL("h"), MINIKV_TYPE_HASH, empty);
    txn_set_deadline(txn, 15, LITERAL("h"), later_ms);
    txn_set_member(txn, DATABASE_DOCUMENTS, LITERAL("d"), MINIKV_TYPE_HASH, empty);
    txn_set(txn, DATABASE_DOCUMENTS, LITERAL("large"), MINIKV_TYPE_BLOB, *(struct bytes *)context,
            NO_DEADLINE);
}

TEST(a_dump_is_binary_safe_and_loads_back_as_it_was)
{
    static uint8_t noise[50000];
    struct rng rng = rng_for_test();
    rng_fill(&rng, noise, sizeof noise);
    struct bytes large = bytes_of(noise, sizeof noise);
    struct rig rig;
    rig_init(&rig, scratch_folder());
    rig_open(&rig);
    rig_run(&rig, write_every_kind, &large);
    rig_close(&rig);

    const char *dump = tool_expect(NULL, ARGS("dump", rig.options.folder.path));
    assert_contains(
        dump, "{\"db\":0,\"key\":\"\",\"type\":\"blob\",\"value\":\"\"}\n"
              "{\"db\":0,\"key\":{\"base64\":\"AP4=\"},\"type\":\"blob\",\"value\":\"é\\\"\\n\","
              "\"expires_at_ms\":4102444800000}\n"
              "{\"db\":3,\"key\":\"n\",\"type\":\"int\",\"value\":\"-7\"}\n"
              "{\"db\":15,\"key\":\"h\",\"type\":\"hash\",\"fields\":[[\"\",\"\"],"
              "[{\"base64\":\"/w==\"},{\"base64\":\"YQBi\"}]],\"expires_at_ms\":4102444800000}\n"
              "{\"db\":\"documents\",\"key\":\"d\",");

    rig.options.folder.path = scratch_path("new/folder");
    tool_expect(NULL, ARGS("load", rig.options.folder.path, file_of(bytes_of_text(dump))));
    ck_assert(strcmp(tool_expect(NULL, ARGS("dump", rig.options.folder.path)), dump) == 0);
    rig_open(&rig);
    struct view view;
    view_open(&view, rig.store, rig.reader);
    ck_assert(entry_value_equals(view_get(&view, DATABASE_DOCUMENTS, LITERAL("large")), large));
    view_end(&view);
    rig_close(&rig);
}

TEST(load_replaces_keys_of_the_same_name_and_keeps_the_others)
{
    const char *folder = scratch_folder();
    tool_expect(NULL,
                ARGS("load", folder,
                     file_of(LITERAL(GOOD_LINE "\n{\"key\":\"b1\",\"fields\":[[\"x\",\"1\"]]}\n"
                                               "{\"key\":\"b2\",\"value\":\"2\"}"))));
    const char *file = file_of(LITERAL("{\"key\":\"b1\",\"fields\":[[\"y\",\"2\"]]}\n"
                                       "{\"key\":\"b2\",\"value\":\"\",\"expires_at_ms\":5}\n"));
    ck_assert_str_eq(tool_expect(NULL, ARGS("load", "--json", folder, file)),
                     "{\"loaded\":1,\"expired\":1,\"keys\":2}\n");
    ck_assert_str_eq(tool_expect(NULL, ARGS("dump", folder, "--prefix", "b")),
                     "{\"db\":0,\"key\":\"b1\",\"type\":\"hash\",\"fields\":[[\"y\",\"2\"]]}\n");
}

static const struct {
    const char *line;
    const char *complaint;
} BAD_LINES[] = {
    {"{\"key\":\"k\",\"value\":\"v\"", "not one JSON object"},
    {"{\"key\":\"k\",\"type\":\"int\",\"value\":\"x\"}", "not an integer"},
    {"{\"key\":\"k\",\"type\":\"json\",\"value\":\"{\"}", "JSON"},
    {"[]", "must be one object"},
    {"{\"key\":\"k\"}", "\"value\" is missing"},
    {"{\"value\":\"v\"}", "\"key\" is missing"},
    {"{\"key\":\"k\",\"value\":7}", "must be a string"},
    {"{\"key\":\"k\",\"key\":\"l\",\"value\":\"v\"}", "duplicate"},
    {"{\"key\":\"k\",\"value\":\"v\",\"ttl\":5}", "\"ttl\" is not one of"},
    {"{\"key\":\"k\",\"value\":\"v\",\"db\":16}", "\"db\" must be"},
    {"{\"key\":\"k\",\"value\":\"v\",\"db\":\"1\"}", "\"db\" must be"},
    {"{\"key\":\"k\",\"value\":\"v\",\"type\":\"list\"}", "\"type\" must be"},
    {"{\"key\":\"k\",\"value\":\"v\",\"expires_at_ms\":1.5}", "positive whole number"},
    {"{\"key\":\"k\",\"value\":\"v\",\"expires_at_ms\":0}", "positive whole number"},
    {"{\"key\":\"k\",\"value\":{\"base64\":\"YQ\"}}", "not base64"},
    {"{\"key\":\"k\",\"value\":{\"base64\":\"Y=Q=\"}}", "not base64"},
    {"{\"key\":\"k\",\"fields\":[]}", "one or more"},
    {"{\"key\":\"k\",\"fields\":[[\"a\",\"b\"],[\"c\"]]}", "field 2"},
    {"{\"key\":\"k\",\"fields\":[[\"a\",\"b\"]],\"value\":\"v\"}", "\"value\" is not one of"},
    {"{\"key\":\"caf\xe9\",\"value\":\"v\"}", "save the file as UTF-8"},
};

TEST_LOOP(a_bad_line_is_named_and_nothing_is_loaded, TEST_COUNT(BAD_LINES))
{
    const char *folder = scratch_path("data");
    const char *bad =
        test_format("{\"key\":\"first\",\"value\":\"\"}\r\n\n%s\n", BAD_LINES[_i].line);
    tool_expect_failure(NULL, ARGS("load", folder, file_of(bytes_of_text(bad))),
                        MINIKV_INVALID_VALUE, BAD_LINES[_i].complaint);
    ck_assert_int_ne(access(folder, F_OK), 0);
    tool_expect(NULL, ARGS("load", folder, file_of(LITERAL(GOOD_LINE))));
    tool_expect_failure(NULL, ARGS("load", folder, file_of(bytes_of_text(bad))),
                        MINIKV_INVALID_VALUE, "dump.jsonl: line 3: ");
    ck_assert_str_eq(tool_expect(NULL, ARGS("dump", folder)), GOOD_DUMP);
}

TEST_LOOP(load_reads_a_file_as_editors_and_shells_save_it, 5)
{
    const char *const texts[] = {"\xef\xbb\xbf" GOOD_LINE "\r\n\r\n", " \r" GOOD_LINE "\r",
                                 "\n" GOOD_LINE "\r\n"};
    const char *text = texts[_i < 2 ? _i : 2];
    uint8_t saved[256] = {0xff, 0xfe};
    size_t size = _i == 2 ? 2 : 0; /* the others in UTF-16 have no mark */
    for (size_t i = 0; text[i] != '\0'; i++) {
        const uint8_t unit[] = {0, (uint8_t)text[i], 0};
        size =
            (size_t)(bytes_copy(saved + size, bytes_of(unit + (_i != 4), _i < 2 ? 1 : 2)) - saved);
    }
    const char *folder = scratch_folder();
    tool_expect(NULL, ARGS("load", folder, file_of(bytes_of(saved, size))));
    ck_assert_str_eq(tool_expect(NULL, ARGS("dump", folder)), GOOD_DUMP);
}

TEST(whole_numbers_may_have_a_decimal_point)
{
    const char *folder = scratch_folder();
    const char *file = file_of(
        LITERAL("{\"db\":2.0,\"key\":\"a\",\"value\":\"\",\"expires_at_ms\":4102444800001.0}"));
    tool_expect(NULL, ARGS("load", folder, file));
    ck_assert_str_eq(tool_expect(NULL, ARGS("dump", folder)),
                     "{\"db\":2,\"key\":\"a\",\"type\":\"blob\",\"value\":\"\","
                     "\"expires_at_ms\":4102444800001}\n");
}

TEST(a_float_keeps_all_its_digits)
{
    const char *line =
        "{\"db\":0,\"key\":\"f\",\"type\":\"float\",\"value\":\"10.33333333333333333\"}\n";
    const char *folder = scratch_folder();
    tool_expect(NULL, ARGS("load", folder, file_of(bytes_of_text(line))));
    ck_assert_str_eq(tool_expect(NULL, ARGS("dump", folder)), line);
}
