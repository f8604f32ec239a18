/* What `check` and `fix` say, on real files. tests/crash/test_repair.c has the breadth. */
#include <unistd.h>

#include "engine/disk/frame.h"
#include "tests/support/scratch.h"
#include "tests/unit/tool_fixture.h"

#define SEGMENT "/wal/wal_000001.log"

static const char *in(const char *folder, const char *name)
{
    return test_format("%s%s", folder, name);
}

/* Changes the first byte of `text` in a file, and returns where that is. */
static size_t spoil(const char *path, const char *text)
{
    const struct bytes content = scratch_read(path);
    uint8_t *copy = (uint8_t *)test_format("%*s", (int)content.size, "");
    bytes_copy(copy, content);
    uint8_t *found = memmem(copy, content.size, text, strlen(text));
    ck_assert_ptr_nonnull(found);
    *found ^= 1;
    scratch_write(path, bytes_of(copy, content.size));
    return (size_t)(found - copy);
}

static void write_after_the_gap(struct txn *txn, void *context)
{
    (void)context;
    const struct member member = {LITERAL("f"), LITERAL("v")};
    txn_write_at(txn, 0, LITERAL("lost"), 6, LITERAL("!"));
    txn_copy(txn, 0, LITERAL("early"), 0, LITERAL("copy of old"));
    txn_set(txn, 0, LITERAL("fresh"), MINIKV_TYPE_BLOB, LITERAL("a"), NO_DEADLINE);
    txn_write_at(txn, 0, LITERAL("fresh"), 1, LITERAL("b"));
    txn_copy(txn, 0, LITERAL("fresh"), 0, LITERAL("copy of fresh"));
    txn_set_member(txn, 0, LITERAL("hash"), MINIKV_TYPE_HASH, member);
    txn_write_at(txn, 0, LITERAL("set again"), 0, LITERAL("?"));
    txn_set(txn, 0, LITERAL("set again"), MINIKV_TYPE_BLOB, LITERAL("ok"), NO_DEADLINE);
    txn_set_member(txn, 2, LITERAL("flushed"), MINIKV_TYPE_HASH, member);
    txn_flush(txn, 2);
    txn_set_member(txn, 2, LITERAL("after flush"), MINIKV_TYPE_HASH, member);
}

static const char *store_with_a_gap(size_t *frame_offset)
{
    const char *folder = scratch_folder();
    struct rig rig;
    rig_init(&rig, folder);
    rig_open(&rig);
    rig_set(&rig, "early", "1", 0);
    rig_set(&rig, "lost", "VICTIM", 0);
    rig_run(&rig, write_after_the_gap, NULL);
    rig_close(&rig);
    *frame_offset = spoil(in(folder, SEGMENT), "VICTIM") - strlen("tklostv") - FRAME_HEADER_SIZE;
    return folder;
}

TEST(check_names_the_type_file_and_offset_of_each_problem)
{
    size_t offset = 0;
    const char *folder = store_with_a_gap(&offset);
    spoil(in(folder, SEGMENT), "after flush");
    const struct tool_result result = tool_call(NULL, ARGS("check", "--json", folder));
    ck_assert_int_eq(result.status, MINIKV_CORRUPT);
    const json_t *report = tool_json(result.output);
    ck_assert_str_eq(tool_member(report, "opens"), "false");
    const json_t *problems = json_object_get(report, "problems");
    ck_assert_uint_eq(json_array_size(problems), 1); /* two frames in a row are one gap */
    assert_contains(tool_member(report, "problems"),
                    test_format("\"type\":\"bad-checksum\",\"file\":\"wal/wal_000001.log\","
                                "\"offset\":%zu,",
                                offset));
}

TEST(fix_cuts_at_the_gap_names_what_it_drops_and_keeps_the_originals)
{
    size_t offset = 0;
    const char *folder = store_with_a_gap(&offset);
    const struct bytes original = scratch_read(in(folder, SEGMENT));
    const json_t *report = tool_json(tool_expect(NULL, ARGS("fix", "--json", folder)));
    assert_contains(tool_member(report, "lost"),
                    test_format("\"offset\":%zu,\"bytes\":45,", offset));
    assert_contains(
        tool_member(report, "dropped"),
        "{\"commits\":1,\"records\":11,\"flushes\":1,\"keys\":[{\"db\":0,\"key\":\"lost\"}");
    ck_assert_str_eq(tool_member(report, "doubtful_keys"), "[]");
    ck_assert_str_eq(tool_expect(NULL, ARGS("dump", "--keys", folder)),
                     "{\"db\":0,\"key\":\"early\"}\n");

    const char *originals =
        test_format("%s/%s", folder, json_string_value(json_object_get(report, "originals")));
    assert_bytes_equal(scratch_read(in(originals, SEGMENT)), original);
    tool_expect(NULL, ARGS("fix", "--salvage", originals));
    assert_contains(tool_expect(NULL, ARGS("dump", originals)), "copy of fresh");
}

TEST(salvage_names_exactly_the_keys_that_were_built_on_an_unknown_base)
{
    size_t offset = 0;
    const char *folder = store_with_a_gap(&offset);
    assert_contains(tool_expect(NULL, ARGS("fix", "--salvage", "--dry-run", folder)),
                    "may have been lost:\n  {\"db\":0,\"key\":\"lost\"}\n");
    const json_t *report = tool_json(tool_expect(NULL, ARGS("fix", "--salvage", "--json", folder)));
    ck_assert_str_eq(tool_member(report, "doubtful_keys"),
                     "[{\"db\":0,\"key\":\"lost\"},{\"db\":0,\"key\":\"copy of old\"},"
                     "{\"db\":0,\"key\":\"hash\"}]");
    assert_contains(tool_expect(NULL, ARGS("dump", folder)),
                    "\"copy of fresh\",\"type\":\"blob\",\"value\":\"ab\"");
}

TEST(a_torn_tail_is_told_from_damage)
{
    const char *folder = scratch_folder();
    struct rig rig;
    rig_init(&rig, folder);
    rig_open(&rig);
    history_write(&rig, 0, 2);
    rig_close(&rig);
    const size_t size = scratch_read(in(folder, SEGMENT)).size;
    FILE *log = fopen(in(folder, SEGMENT), "a");
    fputs("half a frame", log);
    fclose(log);
    const struct tool_result result = tool_call(NULL, ARGS("check", folder));
    assert_contains(result.output,
                    test_format("torn-tail: wal/wal_000001.log: is cut short at offset %zu", size));
    assert_contains(result.output, "would start all the same");
    tool_expect(NULL, ARGS("fix", folder));
    ck_assert_int_eq(history_step_of(tool_expect(NULL, ARGS("dump", folder))), 2);
}

static void append_to_two_keys(struct txn *txn, void *context)
{
    (void)context;
    txn_write_at(txn, 0, LITERAL("k000001"), 1, LITERAL("!"));
    txn_write_at(txn, 0, LITERAL("k000200"), 1, LITERAL("!"));
}

TEST(without_a_whole_snapshot_fix_names_the_range_of_keys_that_is_lost)
{
    const char *folder = scratch_folder();
    struct rig rig;
    rig_init(&rig, folder);
    rig_open(&rig);
    rig_fill(&rig, "k", 400, test_format("%1000s", ""), 0);
    ck_assert_int_eq(rig_reach(&rig, JOB_COMPACT), MINIKV_OK);
    ck_assert_int_eq(rig_reach(&rig, JOB_COMPACT), MINIKV_OK);
    rig_run(&rig, append_to_two_keys, NULL);
    rig_close(&rig);
    scratch_remove(in(folder, "/snapshots/snapshot_000001.kv"));
    spoil(in(folder, "/snapshots/snapshot_000002.kv"), "k000200");

    const json_t *report = tool_json(tool_expect(NULL, ARGS("fix", "--json", folder)));
    assert_contains(tool_member(report, "lost"),
                    "the keys between \\\"k000129\\\" in db 0 and \\\"k000260\\\" in db 0");
    ck_assert_str_eq(tool_member(report, "doubtful_keys"), "[{\"db\":0,\"key\":\"k000200\"}]");
    ck_assert_str_eq(tool_member(report, "keys"), "271");
}

TEST(without_a_log_fix_goes_back_a_snapshot_or_salvages_the_newest)
{
    const char *folder = scratch_folder();
    struct rig rig;
    rig_init(&rig, folder);
    rig.options.folder.logged = false;
    rig_open(&rig);
    rig_set(&rig, "a", "old", 0);
    ck_assert_int_eq(rig_reach(&rig, JOB_COMPACT), MINIKV_OK);
    rig_fill(&rig, "k", 400, test_format("%1000s", ""), 0);
    rig_close(&rig);
    spoil(in(folder, "/snapshots/snapshot_000002.kv"), "k000200");
    const char *plan = tool_expect(NULL, ARGS("fix", "--dry-run", folder));
    assert_contains(plan, "snapshot_000002.kv, to which no log leads: writes made after");
    assert_contains(plan, "--salvage would keep more");
    assert_contains(tool_expect(NULL, ARGS("fix", "--salvage", folder)), "with 271 keys");
}

TEST(a_damaged_backup_is_a_problem_that_fix_moves_aside)
{
    const char *folder = scratch_folder();
    struct rig rig;
    rig_init(&rig, folder);
    rig_open(&rig);
    ck_assert_int_eq(rig_reach(&rig, JOB_BACKUP), MINIKV_OK);
    rig_close(&rig);
    scratch_write(in(folder, "/backups/notes.txt"), LITERAL("not ours"));
    tool_expect(NULL, ARGS("check", folder));
    scratch_write(in(folder, "/backups/\033[2J.kv"), LITERAL("spoilt"));
    assert_contains(tool_call(NULL, ARGS("check", folder)).output, "bad-header: backups/?[2J.kv");
    assert_contains(tool_expect(NULL, ARGS("fix", folder)), "Moved the damaged backups");
    tool_expect(NULL, ARGS("check", folder));
    ck_assert_int_eq(access(in(folder, SEGMENT), F_OK), 0);
}

TEST(a_folder_that_is_in_use_or_holds_no_store_is_refused_untouched)
{
    const char *folder = scratch_folder();
    tool_expect_failure(NULL, ARGS("fix", folder), MINIKV_NOT_FOUND, "holds no MiniKV store");
    ck_assert_int_eq(rmdir(folder), 0);
    struct rig rig;
    rig_init(&rig, folder);
    rig_open(&rig);
    const char *const commands[] = {"check", "fix", "compact", "dump", "stats"};
    for (size_t i = 0; i < TEST_COUNT(commands); i++) {
        tool_expect_failure(NULL, ARGS(commands[i], folder), MINIKV_LOCKED, "is in use");
    }
    rig_close(&rig);
}
