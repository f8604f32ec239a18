/* The power fails after each step of the subcommands that write, and each call fails in turn. */
#include <errno.h>

#include "engine/rdb/first_start.h"
#include "tests/crash/sample_store.h"
#include "tests/support/scratch.h"

#define OLD_KEY "--encryption-key-file=" SAMPLE_OLD_KEY
#define NEW_KEY "--encryption-key-file=" SAMPLE_NEW_KEY

struct trial {
    struct sim_disk *disk;
    struct rng rng;
    const char *const *command;
    void (*judge)(const struct trial *trial, struct sim_disk *after);
    const char *old_key; /* as options; NULL for none */
    const char *new_key;
    int judged;
};

static void cut_power(void *context)
{
    struct trial *trial = context;
    for (int i = 0; i < 3; i++) {
        struct sim_disk *after = i == 0 ? sim_disk_after_kill(trial->disk, &trial->rng)
                                        : sim_disk_after_power_cut(trial->disk, &trial->rng);
        trial->judge(trial, after);
        trial->judged++;
        sim_disk_destroy(after);
    }
}

/* Leaves the disk as a run to the end and then a power cut do. */
static void run_trial(struct trial *trial)
{
    trial->rng = rng_for_test();
    sim_disk_settle(trial->disk);
    for (uint64_t nth = 1, fired = 1; fired > 0; nth++) {
        struct sim_disk *disk = sim_disk_after_kill(trial->disk, &trial->rng);
        sim_disk_controls(disk)->fault = (struct sim_fault){SIM_ANY_CALL, nth, 1, EIO};
        (void)tool_call(sim_disk_filesystem(disk), trial->command);
        fired = sim_disk_controls(disk)->faults_fired;
        *sim_disk_controls(disk) = (struct sim_controls){0};
        ck_assert_uint_eq(sim_disk_open_handles(disk), 0);
        trial->judge(trial, disk);
        sim_disk_destroy(disk);
    }
    *sim_disk_controls(trial->disk) = (struct sim_controls){.on_step = cut_power, .context = trial};
    tool_expect(sim_disk_filesystem(trial->disk), trial->command);
    ck_assert_int_gt(trial->judged, 30);
    struct sim_disk *after = sim_disk_after_power_cut(trial->disk, &trial->rng);
    sim_disk_destroy(trial->disk);
    trial->disk = after;
}

static int step_in(struct sim_disk *disk, const char *folder, const char *key)
{
    return history_step_of(tool_expect(sim_disk_filesystem(disk), ARGS("dump", folder, key)));
}

static const char *find_file(struct sim_disk *disk, const char *part)
{
    for (size_t i = 0; sim_disk_path(disk, i) != NULL; i++) {
        const char *path = sim_disk_path(disk, i);
        if (strstr(path, part) != NULL && strstr(path, ".tmp") == NULL) {
            return test_format("%s", path);
        }
    }
    return NULL;
}

static void judge_fix(const struct trial *trial, struct sim_disk *after)
{
    if (find_file(after, "data/wal/wal_000003.log") == NULL) {
        ck_assert_ptr_nonnull(find_file(after, "0/wal/wal_000003.log"));
    }
    const struct tool_result dump = tool_call(sim_disk_filesystem(after), ARGS("dump", "data"));
    ck_assert(dump.status == MINIKV_CORRUPT || history_step_of(dump.output) == 7);
    tool_expect(sim_disk_filesystem(after), trial->command);
    ck_assert_int_eq(step_in(after, "data", NULL), 7);
}

TEST_LOOP(an_interrupted_fix_loses_no_original_and_can_be_run_again, 3)
{
    struct trial trial = {sample_create(SAMPLE_COMPACTED_TWICE, 1, false),
                          .command = ARGS("fix", "data"), .judge = judge_fix};
    struct sim_file *log = sim_disk_file(trial.disk, "data/wal/wal_000003.log");
    sim_file_write(log, log->cached.size - 32 - 100, LITERAL("?"), false); /* in step 8 */
    if (_i > 0) {
        sample_remove(trial.disk, _i == 1 ? "data/MANIFEST" : "data/snapshots/snapshot_000002.kv");
    }
    run_trial(&trial);
    tool_expect(sim_disk_filesystem(trial.disk), ARGS("check", "data"));
    sim_disk_destroy(trial.disk);
}

/* Every file but the lock must be in the new form, and whole. */
static void expect_new_form(const struct trial *trial, struct sim_disk *disk)
{
    for (size_t i = 0; sim_disk_path(disk, i) != NULL; i++) {
        const char *path = sim_disk_path(disk, i);
        if (strstr(path, "data/") == path && strcmp(path, "data/LOCK") != 0) {
            tool_expect(sim_disk_filesystem(disk), ARGS("inspect", path, trial->new_key));
        }
    }
    ck_assert_int_eq(step_in(disk, "data", trial->new_key), SAMPLE_STEPS);
    tool_expect(sim_disk_filesystem(disk),
                ARGS("restore", find_file(disk, "backups/"), "copy", trial->new_key));
    ck_assert_int_eq(step_in(disk, "copy", trial->new_key), 6);
}

static void judge_rekey(const struct trial *trial, struct sim_disk *after)
{
    const struct filesystem *filesystem = sim_disk_filesystem(after);
    const bool is_old =
        tool_call(filesystem, ARGS("dump", "data", trial->old_key)).status == MINIKV_OK;
    ck_assert_int_eq(step_in(after, "data", is_old ? trial->old_key : trial->new_key),
                     SAMPLE_STEPS);
    tool_expect(filesystem, trial->command);
    expect_new_form(trial, after);
}

TEST_LOOP(an_interrupted_rekey_opens_with_one_key_and_can_be_finished, 3)
{
    const char *old_key = _i == 0 ? NULL : OLD_KEY;
    struct trial trial = {
        sample_create(_i == 0 ? SAMPLE_COMPACTED_TWICE : SAMPLE_ENCRYPTED, 1, true),
        .command = ARGS("rekey", "data", _i == 2 ? "--decrypt" : "--new-key-file=" SAMPLE_NEW_KEY,
                        old_key),
        .judge = judge_rekey, .old_key = old_key, .new_key = _i == 2 ? NULL : NEW_KEY};
    run_trial(&trial);
    expect_new_form(&trial, trial.disk);
    sim_disk_destroy(trial.disk);
}

static void judge_replacement(const struct trial *trial, struct sim_disk *after)
{
    (void)trial;
    const int step = step_in(after, "data", NULL);
    ck_assert(step == SAMPLE_STEPS || (step == 6 && find_file(after, "0/MANIFEST") != NULL));
    struct error error;
    ck_assert(sample_opens(after, NULL, &error));
    ck_assert_int_eq(step_in(after, "data", NULL), step);
}

TEST(an_interrupted_restore_leaves_the_old_store_or_the_new)
{
    struct sim_disk *disk = sample_create(SAMPLE_COMPACTED_TWICE, 1, true);
    struct trial trial = {
        disk, .command = ARGS("restore", "--replace", find_file(disk, "backups/"), "data"),
        .judge = judge_replacement};
    run_trial(&trial);
    ck_assert_int_eq(step_in(trial.disk, "data", NULL), 6);
    sim_disk_destroy(trial.disk);
}

static enum minikv_status start_first(struct sim_disk *disk, const char *file, struct error *error)
{
    struct store_options options = store_default_options();
    options.folder.path = SAMPLE_FOLDER;
    options.folder.filesystem = sim_disk_filesystem(disk);
    return rdb_prepare_first_start(&options, file, error);
}

static void judge_import(const struct trial *trial, struct sim_disk *after)
{
    struct error error;
    const char *both = "{\"db\":0,\"key\":\"a\"}\n{\"db\":0,\"key\":\"b\"}\n";
    if (find_file(after, "data/UNFINISHED") != NULL && find_file(after, "data/MANIFEST") == NULL) {
        ck_assert_int_eq(start_first(after, "gone.rdb", &error), MINIKV_CORRUPT);
        assert_contains(error.message, "was interrupted");
        ck_assert(!sample_opens(after, NULL, &error)); /* nor does the library start empty */
    }
    ck_assert_msg(start_first(after, trial->command[2], &error) == MINIKV_OK, "%s", error.message);
    ck_assert_msg(sample_opens(after, NULL, &error), "%s", error.message);
    ck_assert_str_eq(tool_expect(sim_disk_filesystem(after), ARGS("dump", "--keys", "data")), both);
    ck_assert_ptr_null(find_file(after, "UNFINISHED"));
}

TEST(a_start_after_an_interrupted_import_has_all_the_keys)
{
    const char *file = scratch_path("dump.rdb");
    scratch_write(file, LITERAL("REDIS0004\0\1a\1v\0\1b\1v\xff"));
    struct trial trial = {sim_disk_create(1), .command = ARGS("import-rdb", "data", file),
                          .judge = judge_import};
    const struct filesystem *filesystem = sim_disk_filesystem(trial.disk);
    ck_assert_int_eq(filesystem->make_directory(filesystem, FILESYSTEM_WORKING_DIRECTORY, "data"),
                     0);
    run_trial(&trial);
    sim_disk_destroy(trial.disk);
}
