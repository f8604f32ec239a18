#include "tests/unit/folder_fixture.h"

#include <glob.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/scratch.h"
#include "tests/support/test.h"

static enum minikv_status forget(void *context, struct error *error)
{
    (void)error;
    struct fixture *fixture = context;
    fixture->keys.size = 0;
    fixture->values.size = 0;
    return MINIKV_OK;
}

static void expect(void *context, uint64_t keys)
{
    ((struct fixture *)context)->expected_keys = keys;
}

static enum minikv_status note(void *context, const struct record *records, size_t count,
                               struct error *error)
{
    (void)error;
    struct fixture *fixture = context;
    fixture->batches++;
    for (size_t i = 0; i < count; i++) {
        ck_assert(buffer_append(&fixture->keys, records[i].key));
        ck_assert(buffer_append(&fixture->values, records[i].value));
    }
    return MINIKV_OK;
}

static void hear(void *context, enum minikv_log_level level, const char *line)
{
    if (level == MINIKV_LOG_WARNING) {
        ck_assert(buffer_format(&((struct fixture *)context)->warnings, "%s\n", line));
    }
}

static void destroy(void *context)
{
    struct fixture *fixture = context;
    if (fixture->folder != NULL) {
        (void)folder_close(fixture->folder, FIXTURE_TIME_MS, &fixture->error);
    }
    buffer_free(&fixture->keys);
    buffer_free(&fixture->values);
    buffer_free(&fixture->warnings);
    free(fixture);
}

struct fixture *fixture_create(void)
{
    struct fixture *fixture = calloc(1, sizeof *fixture);
    ck_assert_ptr_nonnull(fixture);
    fixture->options = (struct folder_options){.path = test_format("%s/data", scratch_folder()),
                                               .logger = {hear, fixture},
                                               .logged = true};
    test_defer(destroy, fixture);
    return fixture;
}

struct replay fixture_replay(struct fixture *fixture)
{
    return (struct replay){fixture, forget, expect, note, NULL};
}

enum minikv_status fixture_try_open(struct fixture *fixture)
{
    const struct replay replay = fixture_replay(fixture);
    (void)forget(fixture, NULL);
    fixture->warnings.size = 0;
    fixture->batches = 0;
    return folder_open(&fixture->options, &replay, FIXTURE_TIME_MS, &fixture->folder,
                       &fixture->error);
}

static void succeed(const struct fixture *fixture, enum minikv_status status)
{
    ck_assert_msg(status == MINIKV_OK, "%s", fixture->error.message);
}

void fixture_open(struct fixture *fixture, const char *keys)
{
    succeed(fixture, fixture_try_open(fixture));
    assert_bytes_equal(buffer_bytes(&fixture->keys), bytes_of_text(keys));
}

void fixture_close(struct fixture *fixture)
{
    struct folder *folder = fixture->folder;
    fixture->folder = NULL;
    succeed(fixture, folder_close(folder, FIXTURE_TIME_MS, &fixture->error));
}

enum {
    IMAGE_FILE_LIMIT = 32
};

struct image {
    size_t count;
    const char *paths[IMAGE_FILE_LIMIT];
    struct bytes contents[IMAGE_FILE_LIMIT];
};

static struct image take_image(const struct fixture *fixture)
{
    struct image image = {0};
    glob_t found = {0};
    (void)glob(fixture_path(fixture, "M*"), 0, NULL, &found);
    (void)glob(fixture_path(fixture, "*/*"), GLOB_APPEND, NULL, &found);
    ck_assert_uint_le(found.gl_pathc, IMAGE_FILE_LIMIT);
    for (; image.count < found.gl_pathc; image.count++) {
        image.paths[image.count] = test_format("%s", found.gl_pathv[image.count]);
        image.contents[image.count] = scratch_read(image.paths[image.count]);
    }
    globfree(&found);
    return image;
}

void fixture_kill(struct fixture *fixture)
{
    const struct image image = take_image(fixture);
    (void)folder_close(fixture->folder, FIXTURE_TIME_MS, &fixture->error);
    fixture->folder = NULL;
    for (size_t i = 0; i < image.count; i++) {
        scratch_write(image.paths[i], image.contents[i]);
    }
}

void fixture_expect_refusal(struct fixture *fixture, enum minikv_status status, const char *words)
{
    const struct image before = take_image(fixture);
    ck_assert_int_eq(fixture_try_open(fixture), status);
    ck_assert_msg(strstr(fixture->error.message, words) != NULL, "\"%s\" lacks \"%s\"",
                  fixture->error.message, words);
    const struct image after = take_image(fixture);
    ck_assert_uint_eq(after.count, before.count);
    for (size_t i = 0; i < after.count; i++) {
        assert_bytes_equal(after.contents[i], before.contents[i]);
    }
}

static struct record record_of(const char *letter, struct bytes value)
{
    return (struct record){.kind = RECORD_SET, .key = bytes_of(letter, 1), .value = value};
}

enum minikv_status fixture_try_append(struct fixture *fixture, const char *keys, struct bytes value,
                                      bool sync)
{
    struct buffer group = {0};
    ck_assert(buffer_reserve(&group, FOLDER_GROUP_HEADROOM));
    group.size = FOLDER_GROUP_HEADROOM;
    for (; *keys != '\0'; keys++) {
        const struct record record = record_of(keys, value);
        ck_assert(record_encode(&group, &record));
    }
    const enum minikv_status status =
        folder_append(fixture->folder, &group, FIXTURE_TIME_MS, sync, &fixture->error);
    buffer_free(&group);
    return status;
}

void fixture_append(struct fixture *fixture, const char *keys, bool sync)
{
    succeed(fixture, fixture_try_append(fixture, keys, LITERAL("value"), sync));
}

void fixture_switch(struct fixture *fixture)
{
    succeed(fixture, folder_prepare_segment(fixture->folder, FIXTURE_TIME_MS, &fixture->error));
    succeed(fixture, folder_switch_segment(fixture->folder, FIXTURE_TIME_MS, &fixture->error));
}

const char *fixture_snapshot(struct fixture *fixture, enum snapshot_purpose purpose,
                             const char *keys, struct bytes value)
{
    struct error *error = &fixture->error;
    struct snapshot_writer *writer = NULL;
    succeed(fixture,
            folder_snapshot_begin(fixture->folder, purpose, FIXTURE_TIME_MS, &writer, error));
    for (; *keys != '\0'; keys++) {
        const struct record record = record_of(keys, value);
        succeed(fixture, folder_snapshot_add(writer, &record, true, error));
        if (folder_snapshot_is_full(writer)) {
            succeed(fixture, folder_snapshot_drain(writer, error));
        }
    }
    char name[FOLDER_NAME_SIZE];
    succeed(fixture, folder_snapshot_commit(writer, name, error));
    return test_format("%s", name);
}

void fixture_compact(struct fixture *fixture, const char *keys)
{
    fixture_switch(fixture);
    fixture_snapshot(fixture, SNAPSHOT_COMPACTION, keys, LITERAL("value"));
}

struct folder_stats fixture_stats(const struct fixture *fixture)
{
    struct folder_stats stats;
    folder_stats(fixture->folder, &stats);
    return stats;
}

bool fixture_warned(const struct fixture *fixture, const char *words)
{
    return fixture->warnings.size != 0 &&
           memmem(fixture->warnings.data, fixture->warnings.size, words, strlen(words)) != NULL;
}

const char *fixture_path(const struct fixture *fixture, const char *name)
{
    return test_format("%s/%s", fixture->options.path, name);
}

struct bytes fixture_read(const struct fixture *fixture, const char *name)
{
    return scratch_read(fixture_path(fixture, name));
}

bool fixture_has(const struct fixture *fixture, const char *name)
{
    return access(fixture_path(fixture, name), F_OK) == 0;
}

void fixture_cut(const struct fixture *fixture, const char *name, size_t size)
{
    ck_assert_int_eq(truncate(fixture_path(fixture, name), (off_t)size), 0);
}

/* Replaces each byte in the range with (byte & keep) ^ flip. */
static void alter(const struct fixture *fixture, const char *name, size_t from, size_t to,
                  uint8_t keep, uint8_t flip)
{
    struct buffer content = {0};
    ck_assert(buffer_assign(&content, fixture_read(fixture, name)));
    ck_assert_uint_le(to, content.size);
    for (size_t i = from; i < to; i++) {
        content.data[i] = (content.data[i] & keep) ^ flip;
    }
    scratch_write(fixture_path(fixture, name), buffer_bytes(&content));
    buffer_free(&content);
}

void fixture_flip(const struct fixture *fixture, const char *name, size_t offset)
{
    alter(fixture, name, offset, offset + 1, 0xff, 0x10);
}

void fixture_zero(const struct fixture *fixture, const char *name, size_t from, size_t to)
{
    alter(fixture, name, from, to, 0, 0);
}
