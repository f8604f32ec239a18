/* The command line, stats, compact, inspect, restore and rekey. */
#include <glob.h>
#include <unistd.h>

#include "tests/support/scratch.h"
#include "tests/unit/tool_fixture.h"

/* Two steps of history, a backup, and a third step. */
static const char *store_with_backup(const char **backup)
{
    const char *folder = scratch_folder();
    struct rig rig;
    rig_init(&rig, folder);
    rig_open(&rig);
    history_write(&rig, 0, 2);
    ck_assert_int_eq(rig_reach(&rig, JOB_BACKUP), MINIKV_OK);
    history_write(&rig, 2, 3);
    rig_close(&rig);
    glob_t found;
    ck_assert_int_eq(glob(test_format("%s/backups/*.kv", folder), 0, NULL, &found), 0);
    *backup = test_format("%s", found.gl_pathv[0]);
    globfree(&found);
    return folder;
}

static const char *key_file(char digit)
{
    const char *path = scratch_path(test_format("key%c", digit));
    scratch_write(path, bytes_of_text(test_format("%c%063d\n", digit, 0)));
    return path;
}

TEST(a_wrong_command_line_is_explained)
{
    const enum minikv_status wrong = MINIKV_INVALID_ARGUMENT;
    tool_expect_failure(NULL, ARGS("mend", "d"), wrong, "'mend' is not a command");
    tool_expect_failure(NULL, ARGS("load", "d"), wrong, "load takes DIR FILE");
    tool_expect_failure(NULL, ARGS("check", "d", "e"), wrong, "check takes DIR");
    tool_expect_failure(NULL, ARGS("check", "--salvage", "d"), wrong, "has no option --salvage");
    tool_expect_failure(NULL, ARGS("fix", "--dry", "d"), wrong, "has no option --dry;");
    tool_expect_failure(NULL, ARGS("fix", "--dry-run=no", "d"), wrong, "takes no value");
    tool_expect_failure(NULL, ARGS("dump", "d", "--prefix"), wrong, "takes a value");
    tool_expect_failure(NULL, ARGS("fix", "d", "--compression", "lz4"), wrong, "not zstd or no");
    tool_expect_failure(NULL, ARGS("import-rdb", "d", "f", "--max-key-size", "65kb"), wrong,
                        "from 1 to 65536 bytes");
    tool_expect_failure(NULL, ARGS("check", "--", "--json"), MINIKV_NOT_FOUND, "--json holds no");
}

TEST(stats_counts_what_is_there)
{
    const char *backup = NULL;
    const char *folder = store_with_backup(&backup);
    const char *stats = tool_expect(NULL, ARGS("stats", "--json", folder));
    assert_contains(stats, "{\"keys\":4,\"keys_by_database\":{\"0\":3,\"1\":1},\"keys_by_type\":{"
                           "\"blob\":1,\"int\":2,\"hash\":1},\"keys_with_deadline\":0,"
                           "\"key_bytes\":18,\"value_bytes\":20,\"records_to_replay\":11,");
    assert_contains(stats, test_format("\"wal_bytes\":%ju,",
                                       (uintmax_t)scratch_size(test_format("%s/wal", folder))));
    assert_contains(tool_expect(NULL, ARGS("stats", folder)), "backups             1\n");
}

TEST(compact_keeps_the_data_with_a_spare_and_compresses_on_request)
{
    const char *folder = scratch_folder();
    struct rig rig;
    rig_init(&rig, folder);
    rig_open(&rig);
    rig_fill(&rig, "k", 100, test_format("%1000s", ""), 0);
    rig_close(&rig);
    const char *dump = tool_expect(NULL, ARGS("dump", folder));
    tool_expect(NULL, ARGS("compact", "--compression", "zstd", folder));
    ck_assert_uint_lt(scratch_size(folder), 5000);
    scratch_write(test_format("%s/snapshots/snapshot_000002.kv", folder), LITERAL("spoilt"));
    ck_assert(strcmp(tool_expect(NULL, ARGS("dump", folder)), dump) == 0);
}

TEST(inspect_lists_records_and_reads_on_past_damage)
{
    const char *backup = NULL;
    const char *folder = store_with_backup(&backup);
    const char *log = test_format("%s/wal/wal_000001.log", folder);
    assert_contains(tool_expect(NULL, ARGS("inspect", log)),
                    "\n  record=copy db=1 key=\"before\" source_db=0 source=\"step\"\n");
    assert_contains(tool_expect(NULL, ARGS("inspect", "--json", backup)),
                    "\n{\"record\":\"set-member\",\"db\":0,\"key\":\"hash\",\"member\":\"f002\","
                    "\"type\":\"hash\",\"value\":\"v\"}\n");
    assert_contains(tool_expect(NULL, ARGS("inspect", test_format("%s/MANIFEST", folder))),
                    "last_segment=1");

    FILE *file = fopen(log, "r+");
    fseek(file, 140, SEEK_SET);
    fputs("spoilt", file);
    fclose(file);
    const struct tool_result result = tool_call(NULL, ARGS("inspect", log));
    ck_assert_int_eq(result.status, MINIKV_CORRUPT);
    assert_contains(result.output, "damage=bad-checksum offset=132 ");
    assert_contains(result.output, "member=\"f003\"");
    tool_expect_failure(NULL, ARGS("inspect", key_file('1')), MINIKV_CORRUPT, "does not start as");
}

TEST(restore_brings_a_backup_back_and_replaces_a_store_only_on_request)
{
    const char *backup = NULL;
    const char *folder = store_with_backup(&backup);
    tool_expect_failure(NULL, ARGS("restore", backup, folder), MINIKV_EXISTS, "--replace");
    const json_t *report =
        tool_json(tool_expect(NULL, ARGS("restore", "--replace", "--json", backup, folder)));
    const char *originals =
        test_format("%s/%s", folder, json_string_value(json_object_get(report, "originals")));
    ck_assert_int_eq(history_step_of(tool_expect(NULL, ARGS("dump", folder))), 2);
    ck_assert_int_eq(history_step_of(tool_expect(NULL, ARGS("dump", originals))), 3);
    tool_expect(NULL, ARGS("check", folder));
}

TEST(a_damaged_backup_restores_nothing)
{
    const char *backup = NULL;
    (void)store_with_backup(&backup);
    ck_assert_int_eq(truncate(backup, (off_t)scratch_read(backup).size - 1), 0);
    const char *target = scratch_path("target");
    tool_expect_failure(NULL, ARGS("restore", backup, target), MINIKV_CORRUPT, "is cut short");
    ck_assert_int_ne(access(target, F_OK), 0);
}

TEST(rekey_leaves_no_plain_text_and_only_the_new_key_opens)
{
    const char *backup = NULL;
    const char *folder = store_with_backup(&backup);
    const char *const search[] = {"grep", "-r", "f002", folder, NULL};
    const char *first = test_format("--encryption-key-file=%s", key_file('1'));
    const char *second = test_format("--encryption-key-file=%s", key_file('2'));
    ck_assert_int_eq(process_run(search).status, 0);
    tool_expect(NULL, ARGS("rekey", folder, "--new-key-file", key_file('1')));
    ck_assert_int_eq(process_run(search).status, 1);

    tool_expect_failure(NULL, ARGS("rekey", folder, second, "--decrypt"), MINIKV_WRONG_KEY,
                        "different key");
    tool_expect_failure(NULL, ARGS("rekey", folder, first), MINIKV_INVALID_ARGUMENT, "either");
    tool_expect(NULL, ARGS("rekey", folder, first, "--new-key-file", key_file('2')));
    tool_expect_failure(NULL, ARGS("dump", folder, first), MINIKV_WRONG_KEY, "different key");
    tool_expect_failure(NULL, ARGS("inspect", backup, first), MINIKV_WRONG_KEY, "different key");
    tool_expect(NULL, ARGS("rekey", folder, second, "--decrypt"));
    ck_assert_int_eq(history_step_of(tool_expect(NULL, ARGS("dump", folder))), 3);
    assert_contains(tool_expect(NULL, ARGS("inspect", backup)), "keys=4 records=5");
}

TEST_LOOP(rekey_refuses_by_name_what_it_cannot_convert, 2)
{
    const char *backup = NULL;
    const char *folder = store_with_backup(&backup);
    const struct bytes before = scratch_read(backup);
    const char *name = _i == 0 ? "backups/mine.kv.gz" : "damaged/restore_";
    if (_i == 0) {
        scratch_write(test_format("%s/%s", folder, name), before);
        ck_assert_int_eq(truncate(test_format("%s/%s", folder, name), 100), 0);
    } else {
        tool_expect(NULL, ARGS("restore", "--replace", backup, folder));
    }
    tool_expect_failure(NULL, ARGS("rekey", folder, "--new-key-file", key_file('1')),
                        _i == 0 ? MINIKV_CORRUPT : MINIKV_EXISTS, name);
    assert_bytes_equal(scratch_read(backup), before);
    tool_expect(NULL, ARGS("dump", folder));
}
