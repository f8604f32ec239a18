/* What recovery cuts, what it refuses, and what it rebuilds. */
#include <errno.h>

#include "engine/base/checksum.h"
#include "engine/base/little_endian.h"
#include "engine/disk/frame.h"
#include "tests/support/scratch.h"
#include "tests/support/test.h"
#include "tests/unit/folder_fixture.h"

enum {
    FIRST_GROUP = DATA_FILE_HEADER_SIZE + FRAME_HEADER_SIZE + 8,
    GROUP_SIZE = FRAME_HEADER_SIZE + 9, /* of one that fixture_append makes of one key */
    SECOND_GROUP = FIRST_GROUP + GROUP_SIZE,
    THIRD_GROUP = SECOND_GROUP + GROUP_SIZE,
};

/* Still open, with the groups a, b and c. */
static struct fixture *three_groups(bool sync)
{
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    fixture_append(f, "a", sync);
    fixture_append(f, "b", sync);
    fixture_append(f, "c", sync);
    return f;
}

TEST_LOOP(a_torn_tail_is_cut_kept_aside_and_warned_of, 3)
{
    const size_t kept = (size_t[]){1, FRAME_HEADER_SIZE, GROUP_SIZE - 1}[_i];
    struct fixture *f = three_groups(false);
    fixture_kill(f);
    const struct bytes log = fixture_read(f, SEGMENT_1);
    fixture_cut(f, SEGMENT_1, THIRD_GROUP + kept);
    fixture_open(f, "ab");
    ck_assert(fixture_warned(f, "torn tail"));
    const char *aside = test_format("damaged/wal_000001.log.%d.%d", THIRD_GROUP, FIXTURE_TIME_MS);
    assert_bytes_equal(fixture_read(f, aside), bytes_of(log.data + THIRD_GROUP, kept));
    fixture_append(f, "d", false);
    fixture_close(f);
    fixture_open(f, "abd");
    ck_assert_uint_eq(f->warnings.size, 0);
}

TEST_LOOP(a_flipped_bit_before_valid_records_is_refused, 2)
{
    struct fixture *f = three_groups(_i == 1);
    fixture_kill(f);
    fixture_flip(f, SEGMENT_1, THIRD_GROUP - 1);
    fixture_expect_refusal(f, MINIKV_CORRUPT,
                           test_format(SEGMENT_1 ": bad checksum at offset %d, with valid records "
                                                 "after it; run minikv-tool check %s",
                                       SECOND_GROUP, f->options.path));
    ck_assert_str_eq(f->error.file, SEGMENT_1);
    ck_assert_uint_eq(f->error.offset, SECOND_GROUP);
}

TEST_LOOP(an_unwritten_sector_is_a_tear_only_past_the_last_sync, 2)
{
    const bool synced = _i == 1;
    uint8_t value[2000];
    memset(value, 'x', sizeof value);
    struct fixture *f = three_groups(false);
    ck_assert_int_eq(fixture_try_append(f, "d", bytes_of(value, sizeof value), synced), MINIKV_OK);
    fixture_append(f, "e", false);
    fixture_kill(f);
    fixture_zero(f, SEGMENT_1, 1024, 1536);
    if (synced) {
        fixture_expect_refusal(f, MINIKV_CORRUPT, "with valid records after it");
    } else {
        fixture_open(f, "abc");
    }
}

TEST(a_frame_inside_a_value_does_not_pass_for_one)
{
    struct fixture *f = three_groups(false);
    ck_assert_int_eq(fixture_try_append(f, "d", fixture_read(f, SEGMENT_1), false), MINIKV_OK);
    fixture_kill(f);
    fixture_flip(f, SEGMENT_1, THIRD_GROUP + GROUP_SIZE + 5);
    fixture_open(f, "abc");
}

TEST(a_value_full_of_false_markers_is_searched_in_one_pass)
{
    /* Each claims a megabyte of payload: summing those would take hours. */
    static uint8_t value[4 * 1024 * 1024];
    for (size_t i = 0; i < sizeof value; i += 8) {
        bytes_copy(value + i, LITERAL("\xf7\x4b\x01\x00\x00\x00\x10\x00"));
    }
    struct fixture *f = three_groups(false);
    ck_assert_int_eq(fixture_try_append(f, "d", bytes_of(value, sizeof value), false), MINIKV_OK);
    fixture_kill(f);
    fixture_flip(f, SEGMENT_1, THIRD_GROUP + GROUP_SIZE + 5);
    fixture_open(f, "abc");
}

TEST_LOOP(a_cleanly_closed_log_has_no_torn_tail, 3)
{
    struct fixture *f = three_groups(false);
    fixture_close(f);
    if (_i == 2) {
        fixture_flip(f, SEGMENT_1, THIRD_GROUP + GROUP_SIZE - 1);
    } else {
        fixture_cut(f, SEGMENT_1, THIRD_GROUP + (size_t)_i);
    }
    fixture_expect_refusal(f, MINIKV_CORRUPT, test_format("at offset %d", THIRD_GROUP));
}

TEST(truncate_damage_cuts_there_and_keeps_the_rest_aside)
{
    struct fixture *f = three_groups(true);
    fixture_switch(f);
    fixture_append(f, "d", true);
    fixture_close(f);
    fixture_flip(f, SEGMENT_1, SECOND_GROUP + 9);
    f->options.truncate_damage = true;
    fixture_open(f, "a");
    ck_assert(fixture_warned(f, "is lost"));
    ck_assert(fixture_warned(f, "kept in damaged/wal_000001.log"));
    ck_assert(fixture_warned(f, "kept in damaged/wal_000002.log"));
    fixture_append(f, "e", false);
    fixture_kill(f);
    f->options.truncate_damage = false;
    fixture_open(f, "ae");
}

TEST_LOOP(a_segment_that_lost_its_end_leaves_no_hole, 2)
{
    const bool synced = _i == 1;
    struct fixture *f = fixture_create();
    fixture_open(f, "");
    ck_assert_int_eq(folder_prepare_segment(f->folder, 0, &f->error), MINIKV_OK);
    fixture_append(f, "a", false);
    fixture_append(f, "b", false);
    ck_assert_int_eq(folder_switch_segment(f->folder, 0, &f->error), MINIKV_OK);
    fixture_append(f, "c", synced);
    fixture_append(f, "d", false);
    fixture_kill(f);
    fixture_cut(f, SEGMENT_1, SECOND_GROUP);
    if (synced) {
        fixture_expect_refusal(f, MINIKV_CORRUPT, SEGMENT_1 ": is cut short");
        return;
    }
    fixture_open(f, "a");
    fixture_append(f, "e", false);
    fixture_kill(f);
    fixture_open(f, "ae");
}

/* Closed, with two snapshots. The current one holds A and B; the spare, A and then b. */
static struct fixture *two_snapshots(bool logged)
{
    struct fixture *f = fixture_create();
    f->options.logged = logged;
    fixture_open(f, "");
    fixture_compact(f, "A");
    fixture_append(f, "b", false);
    fixture_compact(f, "AB");
    fixture_append(f, "c", false);
    fixture_close(f);
    return f;
}

TEST_LOOP(a_bad_snapshot_is_rebuilt_from_the_one_before, 4)
{
    struct fixture *f = two_snapshots(true);
    if (_i == 0) {
        scratch_remove(fixture_path(f, SNAPSHOT_2));
    } else if (_i == 1) {
        fixture_flip(f, SNAPSHOT_2, fixture_read(f, SNAPSHOT_2).size - 1);
    } else {
        fixture_cut(f, SNAPSHOT_2, _i == 2 ? 0 : DATA_FILE_HEADER_SIZE);
    }
    fixture_open(f, "Abc");
    ck_assert(fixture_warned(f, SNAPSHOT_2));
    ck_assert(fixture_stats(f).needs_snapshot);
    ck_assert_int_eq(fixture_has(f, "damaged/snapshot_000002.kv.0.1000"), _i != 0);
    fixture_compact(f, "ABC");
    ck_assert(!fixture_stats(f).needs_snapshot);
    fixture_close(f);
    fixture_open(f, "ABC");
}

TEST(the_first_snapshot_is_rebuilt_from_the_log_alone)
{
    struct fixture *f = three_groups(false);
    fixture_compact(f, "ABC");
    fixture_close(f);
    fixture_flip(f, SNAPSHOT_1, 100);
    fixture_open(f, "abc");
}

TEST(without_a_log_a_bad_snapshot_is_refused)
{
    struct fixture *f = two_snapshots(false);
    ck_assert(fixture_has(f, SNAPSHOT_1));
    fixture_flip(f, SNAPSHOT_2, 100);
    fixture_expect_refusal(f, MINIKV_CORRUPT, SNAPSHOT_2);
}

TEST(when_the_spare_is_bad_too_both_are_named)
{
    struct fixture *f = two_snapshots(true);
    fixture_flip(f, SNAPSHOT_2, 100);
    scratch_remove(fixture_path(f, SEGMENT_2));
    fixture_expect_refusal(f, MINIKV_CORRUPT, SNAPSHOT_2);
    fixture_expect_refusal(f, MINIKV_CORRUPT, SEGMENT_2 ": is missing");
}

TEST_LOOP(a_missing_or_emptied_file_is_refused_by_name, 2)
{
    const char *name = _i == 0 ? "MANIFEST" : SEGMENT_1;
    struct fixture *f = three_groups(false);
    fixture_close(f);
    f->options.truncate_damage = true;
    fixture_cut(f, name, 0);
    fixture_expect_refusal(f, MINIKV_CORRUPT, test_format("%s: is empty", name));
    scratch_remove(fixture_path(f, name));
    fixture_expect_refusal(f, MINIKV_CORRUPT, test_format("%s: is missing", name));
}

TEST(an_old_manifest_does_not_get_newer_segments_deleted)
{
    struct fixture *f = three_groups(false);
    const struct bytes old = fixture_read(f, "MANIFEST");
    fixture_compact(f, "ABC");
    fixture_append(f, "d", false);
    fixture_close(f);
    scratch_write(fixture_path(f, "MANIFEST"), old);
    fixture_expect_refusal(f, MINIKV_CORRUPT, "MANIFEST: does not list " SEGMENT_2);
}

TEST(a_file_of_another_store_or_number_is_refused)
{
    struct fixture *f = three_groups(false);
    struct fixture *other = three_groups(false);
    fixture_switch(f);
    fixture_close(f);
    scratch_write(fixture_path(f, SEGMENT_1), fixture_read(other, SEGMENT_1));
    fixture_expect_refusal(f, MINIKV_CORRUPT, SEGMENT_1 ": belongs to another store");
    scratch_write(fixture_path(f, SEGMENT_1), fixture_read(f, SEGMENT_2));
    fixture_expect_refusal(f, MINIKV_CORRUPT, SEGMENT_1 ": was written as number 2");
}

TEST_LOOP(a_later_format_is_refused_by_name, 3)
{
    const char *name = (const char *[]){"MANIFEST", "wal/wal_000003.log", SNAPSHOT_2}[_i];
    struct fixture *f = two_snapshots(true);
    struct buffer content = {0};
    ck_assert(buffer_assign(&content, fixture_read(f, name)));
    little_endian_put32(content.data + 8, 2);
    little_endian_put32(content.data + 88, checksum_extend(0, bytes_of(content.data, 88)));
    scratch_write(fixture_path(f, name), buffer_bytes(&content));
    buffer_free(&content);
    fixture_expect_refusal(f, MINIKV_UNSUPPORTED, test_format("%s has format version 2", name));
}

TEST(a_forgiving_reader_puts_one_header_byte_right_and_takes_worse_at_its_word)
{
    struct fixture *f = three_groups(false);
    fixture_close(f);
    const char *path = fixture_path(f, SEGMENT_1);
    const struct bytes identity = bytes_of(fixture_read(f, SEGMENT_1).data + 52, 16);
    const struct medium medium = {.directory = file_working_directory(NULL), .forgiving = true};
    for (size_t offset = 0; offset <= DATA_FILE_HEADER_SIZE; offset++) {
        if (offset == DATA_FILE_HEADER_SIZE) {
            fixture_zero(f, SEGMENT_1, 0, 52);
        }
        fixture_flip(f, SEGMENT_1, offset);
        struct data_file file;
        ck_assert_int_eq(
            data_file_open(&medium, path, DATA_FILE_SEGMENT, 1, OPEN_READ, &file, &f->error),
            MINIKV_OK);
        assert_bytes_equal(bytes_of(file.header.identity, identity.size), identity);
        data_file_close(&file);
        fixture_flip(f, SEGMENT_1, offset);
    }
}

static struct {
    bool full; /* writes land, and then report failure */
    bool sync_fails;
    bool truncate_fails;
    uint64_t syncs;
} faults;

static int64_t faulty_write(const struct filesystem *self, int handle, uint64_t offset,
                            struct bytes data)
{
    const int64_t done = filesystem_real()->write(self, handle, offset, data);
    return faults.full ? -ENOSPC : done;
}

static int faulty_sync(const struct filesystem *self, int handle)
{
    faults.syncs++;
    return faults.sync_fails ? -EIO : filesystem_real()->sync(self, handle);
}

static int faulty_truncate(const struct filesystem *self, int handle, uint64_t size)
{
    return faults.truncate_fails ? -EIO : filesystem_real()->truncate(self, handle, size);
}

static int faulty_reserve(const struct filesystem *self, int handle, uint64_t offset, uint64_t size)
{
    (void)self, (void)handle, (void)offset, (void)size;
    return -ENOSPC;
}

/* Open, with the group a. */
static struct fixture *on_a_faulty_disk(void)
{
    static struct filesystem faulty;
    faulty = *filesystem_real();
    faulty.write = faulty_write;
    faulty.sync = faulty_sync;
    faulty.truncate = faulty_truncate;
    faulty.reserve = faulty_reserve;
    struct fixture *f = fixture_create();
    f->options.filesystem = &faulty;
    f->options.preallocate_bytes = 4096;
    fixture_open(f, "");
    fixture_append(f, "a", false);
    return f;
}

TEST(a_full_disk_refuses_the_write_and_takes_the_next)
{
    struct fixture *f = on_a_faulty_disk();
    faults.full = true;
    ck_assert_int_eq(fixture_try_append(f, "xyz", LITERAL("v"), false), MINIKV_IO);
    ck_assert_int_eq(f->error.system_code, ENOSPC);
    ck_assert_uint_eq(fixture_read(f, SEGMENT_1).size, SECOND_GROUP);
    faults.full = false;
    fixture_append(f, "b", false);
    fixture_kill(f);
    fixture_open(f, "ab");
}

TEST_LOOP(after_a_failed_sync_nothing_is_taken_and_the_write_is_not_replayed, 2)
{
    struct fixture *f = on_a_faulty_disk();
    faults.sync_fails = true;
    faults.truncate_fails = _i == 1;
    ck_assert_int_eq(fixture_try_append(f, "x", LITERAL("v"), true), MINIKV_IO);
    faults.sync_fails = faults.truncate_fails = false;
    ck_assert(fixture_stats(f).sync_failed);
    ck_assert_int_eq(fixture_try_append(f, "y", LITERAL("v"), false), MINIKV_IO);
    ck_assert_int_eq(folder_sync(f->folder, &f->error), MINIKV_IO);
    ck_assert_ptr_nonnull(strstr(f->error.message, "until a restart"));
    fixture_kill(f);
    fixture_open(f, "a");
}

TEST(a_write_that_cannot_be_undone_still_leaves_both_segments_synced)
{
    struct fixture *f = on_a_faulty_disk();
    fixture_switch(f);
    faults.syncs = 0;
    faults.full = faults.truncate_fails = true;
    ck_assert_int_eq(fixture_try_append(f, "x", LITERAL("v"), false), MINIKV_IO);
    ck_assert(fixture_stats(f).sync_failed);
    ck_assert_uint_eq(faults.syncs, 2);
}

TEST(neither_a_switch_nor_a_needless_sync_waits_for_the_disk)
{
    struct fixture *f = on_a_faulty_disk();
    ck_assert_int_eq(folder_prepare_segment(f->folder, 0, &f->error), MINIKV_OK);
    faults.syncs = 0;
    ck_assert_int_eq(folder_sync(f->folder, &f->error), MINIKV_OK);
    fixture_append(f, "b", false);
    ck_assert_int_eq(folder_switch_segment(f->folder, 0, &f->error), MINIKV_OK);
    fixture_append(f, "c", false);
    ck_assert_uint_eq(faults.syncs, 0);
    ck_assert_int_eq(folder_sync(f->folder, &f->error), MINIKV_OK);
    ck_assert_uint_eq(faults.syncs, 2);
}
