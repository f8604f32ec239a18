/* A folder's life: creating, locking, logging, compacting, and the files that this leaves. */
#include <pthread.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

#include "engine/disk/snapshot.h"
#include "tests/support/scratch.h"
#include "tests/support/test.h"
#include "tests/unit/folder_fixture.h"

TEST(groups_come_back_in_order_across_restarts_in_one_segment)
{
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    fixture_append(f, "ab", false);
    fixture_append(f, "c", true);
    fixture_close(f);
    fixture_open(f, "abc");
    ck_assert_uint_eq(f->batches, 1);
    fixture_append(f, "d", true);
    fixture_kill(f);
    fixture_open(f, "abcd");
    ck_assert_uint_eq(f->warnings.size, 0);
    ck_assert_uint_eq(fixture_stats(f).wal_segments, 1);
    ck_assert_int_eq(fixture_stats(f).recovered_time_ms, FIXTURE_TIME_MS);
}

TEST(a_folder_is_made_with_its_parents_and_is_private)
{
    umask(0);
    struct fixture *f = fixture_create();
    f->options.path = fixture_path(f, "deeper/still/");
    fixture_open(f, "");
    fixture_compact(f, "a");
    const char *backup = fixture_snapshot(f, SNAPSHOT_BACKUP, "a", LITERAL("v"));
    const char *names[] = {".",    "..",       "wal",     "snapshots", "backups",
                           "LOCK", "MANIFEST", SEGMENT_2, SNAPSHOT_1,  backup};
    for (size_t i = 0; i < TEST_COUNT(names); i++) {
        struct stat status;
        ck_assert_int_eq(stat(fixture_path(f, names[i]), &status), 0);
        ck_assert_uint_eq(status.st_mode & 0777, S_ISDIR(status.st_mode) ? 0700 : 0600);
    }
}

TEST(a_folder_in_use_is_locked_against_writers_and_readers)
{
    struct fixture *f = fixture_create();
    struct fixture *other = fixture_create();
    other->options.path = f->options.path;
    fixture_open(f, "");
    fixture_expect_refusal(other, MINIKV_LOCKED, f->options.path);
    other->options.read_only = true;
    fixture_expect_refusal(other, MINIKV_LOCKED, f->options.path);
    fixture_close(f);

    fixture_open(other, "");
    fixture_expect_refusal(f, MINIKV_LOCKED, "is locked");
    f->options.read_only = true;
    fixture_open(f, "");
}

TEST(read_only_changes_nothing_even_for_a_torn_tail)
{
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    fixture_append(f, "a", false);
    fixture_append(f, "b", false);
    fixture_kill(f);
    fixture_cut(f, SEGMENT_1, fixture_read(f, SEGMENT_1).size - 1);
    scratch_remove(fixture_path(f, "LOCK"));
    const struct bytes log = fixture_read(f, SEGMENT_1);
    const struct bytes manifest = fixture_read(f, "MANIFEST");

    f->options.read_only = true;
    fixture_open(f, "a");
    ck_assert_int_eq(fixture_try_append(f, "c", LITERAL("v"), false), MINIKV_READ_ONLY);
    struct snapshot_writer *writer = NULL;
    ck_assert_int_eq(folder_snapshot_begin(f->folder, SNAPSHOT_BACKUP, 0, &writer, &f->error),
                     MINIKV_READ_ONLY);
    fixture_close(f);
    assert_bytes_equal(fixture_read(f, SEGMENT_1), log);
    assert_bytes_equal(fixture_read(f, "MANIFEST"), manifest);
    ck_assert(!fixture_has(f, "LOCK") && !fixture_has(f, "damaged"));
}

static int open_without_writing(const struct filesystem *self, int at, const char *name,
                                enum open_mode mode)
{
    ck_assert_msg(mode == OPEN_READ || mode == OPEN_DIRECTORY, "%s is opened for writing", name);
    return filesystem_real()->open(self, at, name, mode);
}

TEST(read_only_needs_no_permission_to_write)
{
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    fixture_compact(f, "a");
    fixture_append(f, "b", false);
    fixture_close(f);
    const struct filesystem *real = filesystem_real();
    const struct filesystem unwritable = {.open = open_without_writing,
                                          .close = real->close,
                                          .size = real->size,
                                          .read = real->read,
                                          .lock = real->lock,
                                          .list = real->list};
    f->options.filesystem = &unwritable;
    f->options.read_only = true;
    fixture_open(f, "ab");
    fixture_close(f);
}

TEST(read_only_does_not_take_a_wrong_path_for_an_empty_store)
{
    struct fixture *f = fixture_create();
    f->options.read_only = true;
    fixture_expect_refusal(f, MINIKV_IO, "No such file");
    ck_assert_int_eq(mkdir(f->options.path, 0700), 0);
    fixture_expect_refusal(f, MINIKV_NOT_FOUND, "no store");
}

TEST(a_compaction_keeps_the_previous_snapshot_and_the_log_since)
{
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    fixture_append(f, "a", false);
    fixture_compact(f, "A");
    ck_assert(fixture_has(f, SEGMENT_1));
    fixture_compact(f, "AB");
    ck_assert(!fixture_has(f, SEGMENT_1) && fixture_has(f, SEGMENT_2) &&
              fixture_has(f, SNAPSHOT_1));
    fixture_compact(f, "ABC");
    ck_assert(!fixture_has(f, SEGMENT_2) && !fixture_has(f, SNAPSHOT_1));
    fixture_append(f, "d", false);
    fixture_close(f);
    fixture_open(f, "ABCd");
    ck_assert_uint_eq(f->expected_keys, 3);
}

TEST_LOOP(stats_agree_with_the_files, 2)
{
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    fixture_append(f, "abc", false);
    fixture_compact(f, "A");
    fixture_append(f, "de", false);
    fixture_compact(f, "AB");
    fixture_append(f, "f", false);
    if (_i == 1) {
        fixture_close(f);
        fixture_open(f, "ABf");
    }
    const struct folder_stats stats = fixture_stats(f);
    ck_assert_uint_eq(stats.wal_bytes, scratch_size(fixture_path(f, "wal")));
    ck_assert_uint_eq(stats.wal_bytes_since_snapshot, fixture_read(f, "wal/wal_000003.log").size);
    ck_assert_uint_eq(stats.wal_segments, 2);
    ck_assert_uint_eq(stats.snapshot_bytes, fixture_read(f, SNAPSHOT_2).size);
    ck_assert_uint_eq(stats.snapshot_count, 2);
    ck_assert_int_eq(stats.snapshot_time_ms, FIXTURE_TIME_MS);
}

TEST(an_abandoned_compaction_loses_nothing_and_leaves_no_file)
{
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    fixture_append(f, "a", false);
    fixture_switch(f);
    struct snapshot_writer *writer = NULL;
    ck_assert_int_eq(folder_snapshot_begin(f->folder, SNAPSHOT_COMPACTION, 0, &writer, &f->error),
                     MINIKV_OK);
    fixture_append(f, "b", false);
    folder_snapshot_abandon(writer);
    ck_assert_int_eq(rmdir(fixture_path(f, "snapshots")), 0);
    ck_assert_int_eq(folder_prepare_segment(f->folder, 0, &f->error), MINIKV_OK);
    fixture_append(f, "c", false);
    fixture_close(f);
    fixture_open(f, "abc");
    fixture_append(f, "d", false);
    fixture_kill(f);
    fixture_open(f, "abcd");
}

TEST(logging_can_be_switched_off_and_on_across_restarts)
{
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    fixture_append(f, "a", false);
    fixture_close(f);

    f->options.logged = false;
    fixture_open(f, "a");
    fixture_compact(f, "AB");
    ck_assert_uint_eq(scratch_size(fixture_path(f, "wal")), 0);
    ck_assert_uint_eq(fixture_stats(f).wal_bytes, 0);
    fixture_close(f);

    f->options.logged = true;
    fixture_open(f, "AB");
    fixture_append(f, "c", false);
    fixture_kill(f);
    fixture_open(f, "ABc");
}

TEST(stray_files_of_its_own_are_removed_and_no_others)
{
    const char *strays[] = {"MANIFEST.tmp", SEGMENT_2 ".tmp", SNAPSHOT_1 ".tmp", SNAPSHOT_2};
    const char *foreign[] = {"notes.tmp", "wal/notes.tmp", SEGMENT_2 ".copy", "wal/wal_2.log"};
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    fixture_close(f);
    for (size_t i = 0; i < TEST_COUNT(strays); i++) {
        scratch_write(fixture_path(f, strays[i]), LITERAL("x"));
        scratch_write(fixture_path(f, foreign[i]), LITERAL("x"));
    }
    fixture_open(f, "");
    for (size_t i = 0; i < TEST_COUNT(strays); i++) {
        ck_assert_msg(!fixture_has(f, strays[i]), "%s", strays[i]);
        ck_assert_msg(fixture_has(f, foreign[i]), "%s", foreign[i]);
    }
}

TEST(a_backup_has_a_name_of_its_own_and_can_be_read_alone)
{
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    const char *first = fixture_snapshot(f, SNAPSHOT_BACKUP, "a", LITERAL("v"));
    const char *second = fixture_snapshot(f, SNAPSHOT_BACKUP, "ab", LITERAL("v"));
    ck_assert_str_eq(first, "backups/backup_19700101T000001.000Z.kv");
    ck_assert_str_eq(second, "backups/backup_19700101T000001.001Z.kv");
    ck_assert_uint_eq(fixture_stats(f).snapshot_count, 0);

    const char *copy = scratch_path("copy");
    scratch_write(copy, fixture_read(f, second));
    const struct medium medium = {.directory = file_working_directory(NULL)};
    const struct replay replay = fixture_replay(f);
    struct delivery delivery = {.replay = &replay};
    struct data_file_header header;
    ck_assert_int_eq(snapshot_read(&medium, copy, 0, &delivery, &header, &f->error), MINIKV_OK);
    assert_bytes_equal(buffer_bytes(&f->keys), LITERAL("ab"));
    ck_assert_uint_eq(header.records, 2);
}

TEST(synced_appends_land_in_blocks_that_are_already_written)
{
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    fixture_append(f, "a", true);
    const size_t size = fixture_read(f, SEGMENT_1).size;
    fixture_append(f, "b", true);
    ck_assert_uint_eq(fixture_read(f, SEGMENT_1).size, size);
    fixture_close(f);
    ck_assert_uint_lt(fixture_read(f, SEGMENT_1).size, 512);
}

TEST(values_larger_than_a_read_come_back_from_log_and_snapshot)
{
    static uint8_t value[700 * 1000];
    for (size_t i = 0; i < sizeof value; i++) {
        value[i] = (uint8_t)(i % 251);
    }
    const struct bytes large = bytes_of(value, sizeof value);
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    fixture_switch(f);
    fixture_snapshot(f, SNAPSHOT_COMPACTION, "AB", large);
    ck_assert_int_eq(fixture_try_append(f, "c", large, false), MINIKV_OK);
    ck_assert_int_eq(fixture_try_append(f, "de", large, false), MINIKV_OK);
    fixture_close(f);
    fixture_open(f, "ABcde");
    for (size_t i = 0; i < 5; i++) {
        assert_bytes_equal(bytes_of(f->values.data + i * large.size, large.size), large);
    }
}

TEST(small_groups_share_batches_across_many_reads)
{
    enum {
        GROUPS = 30000
    };
    static char keys[GROUPS + 1];
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    for (size_t i = 0; i < GROUPS; i++) {
        keys[i] = (char)('a' + i % 23);
        fixture_append(f, &keys[i], false);
    }
    fixture_close(f);
    fixture_open(f, keys);
    ck_assert_uint_lt(f->batches, GROUPS / REPLAY_BATCH + 10);
}

struct helper {
    struct folder *folder;
    _Atomic bool stop;
};

static void *keep_syncing(void *context)
{
    struct helper *helper = context;
    while (!helper->stop) {
        struct error error;
        struct folder_stats stats;
        ck_assert_int_eq(folder_sync(helper->folder, &error), MINIKV_OK);
        folder_stats(helper->folder, &stats);
        test_pause_ms(1);
    }
    return NULL;
}

TEST(syncs_may_overlap_appends_and_switches)
{
    char keys[101] = {0};
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    struct helper helper = {.folder = f->folder};
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, keep_syncing, &helper), 0);
    for (size_t i = 0; i < sizeof keys - 1; i++) {
        keys[i] = (char)('a' + i % 26);
        fixture_append(f, &keys[i], i % 7 == 0);
        if (i % 10 == 0) {
            fixture_switch(f);
        }
    }
    helper.stop = true;
    ck_assert_int_eq(pthread_join(thread, NULL), 0);
    fixture_kill(f);
    fixture_open(f, keys);
}
