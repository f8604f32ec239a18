/* `check` and `fix` against recovery, over every kind of damage to every file. */
#include "tests/crash/sample_store.h"

enum harm {
    FLIP,
    CUT,
    ZERO,
    SCRAMBLE,
    EXTEND,
    REMOVE,
    HARMS,
};

static const char *harm_file(struct sim_disk *disk, const char *path, enum harm harm, size_t at,
                             struct rng *rng)
{
    struct sim_file *file = sim_disk_file(disk, path);
    const size_t size = file->cached.size;
    uint8_t noise[64] = {0};
    const size_t span = rng_between(rng, 1, sizeof noise);
    if (harm != ZERO) {
        rng_fill(rng, noise, span);
        noise[0] |= 1;
    }
    if (harm == FLIP && at < size) {
        noise[0] ^= file->cached.data[at];
        sim_file_write(file, at, bytes_of(noise, 1), false);
    } else if (harm == CUT) {
        sim_file_truncate(file, at);
    } else if (harm == REMOVE) {
        sample_remove(disk, path);
    } else {
        sim_file_write(file, harm == EXTEND ? size : at, bytes_of(noise, span), false);
    }
    sim_disk_settle(disk);
    return test_format("harm %d to %s at %zu", harm, path, at);
}

static void forbid(void *context)
{
    ck_abort_msg("%s: a file was changed", (const char *)context);
}

static bool is_empty(const json_t *report, const char *name)
{
    return json_array_size(json_object_get(report, name)) == 0;
}

/* The step that recovery reaches on a copy, or -1 if it refuses. */
static int recovered_step(struct sim_disk *disk, enum sample_shape shape, struct rng *rng)
{
    struct sim_disk *copy = sim_disk_after_kill(disk, rng);
    struct error error;
    int step = -1;
    if (sample_opens(copy, shape == SAMPLE_ENCRYPTED ? SAMPLE_OLD_KEY : NULL, &error)) {
        step = history_step_of(tool_expect(sim_disk_filesystem(copy),
                                           ARGS("dump", SAMPLE_FOLDER, sample_key_option(shape))));
    }
    sim_disk_destroy(copy);
    return step;
}

/* Returns whether the folder was found sound. */
static bool verify(struct sim_disk *disk, enum sample_shape shape, const char *story,
                   bool single_harm, struct rng *rng)
{
    const struct filesystem *filesystem = sim_disk_filesystem(disk);
    const char *key = sample_key_option(shape);
    *sim_disk_controls(disk) =
        (struct sim_controls){.on_step = forbid, .context = test_format("%s", story)};
    const struct tool_result check = tool_call(filesystem, ARGS("check", "--json", "data", key));
    const struct tool_result dry =
        tool_call(filesystem, ARGS("fix", "--dry-run", "--json", "data", key));
    *sim_disk_controls(disk) = (struct sim_controls){0};
    if (!single_harm && (check.status == MINIKV_UNSUPPORTED || check.status == MINIKV_NOT_FOUND ||
                         strstr(dry.message, "no file left") != NULL)) {
        return false;
    }
    const int recovered = recovered_step(disk, shape, rng);
    if (check.status == MINIKV_UNSUPPORTED) { /* the noise made a later version of a header */
        ck_assert_int_eq(dry.status, MINIKV_UNSUPPORTED);
        return false;
    }
    ck_assert_msg(check.message[0] == '\0', "%s: %s", story, check.message);
    ck_assert_msg(json_is_true(json_object_get(tool_json(check.output), "opens")) ==
                      (recovered >= 0),
                  "%s: %s", story, check.output);
    ck_assert_msg(check.status != MINIKV_OK || recovered == SAMPLE_STEPS, "%s passes", story);

    const char *output = tool_expect(filesystem, ARGS("fix", "--json", "data", key));
    const json_t *fix = tool_json(output);
    ck_assert_str_eq(tool_member(fix, "lost"), tool_member(tool_json(dry.output), "lost"));
    ck_assert(json_is_true(json_object_get(fix, "changed")) == (check.status != MINIKV_OK));
    tool_expect(filesystem, ARGS("check", "data", key));
    ck_assert_uint_eq(sim_disk_open_handles(disk), 0);

    /* A part of a snapshot is no state that the data ever had; all else is. */
    if (strstr(output, "the keys between") == NULL) {
        const int step = recovered_step(disk, shape, rng);
        ck_assert_msg(step >= 0 && step >= recovered, "%s: step %d after %s", story, step, output);
        ck_assert_msg(step == SAMPLE_STEPS || !is_empty(fix, "lost") ||
                          (!single_harm && !is_empty(fix, "cautions")),
                      "%s: step %d after %s", story, step, output);
    } else {
        struct error error;
        ck_assert_msg(!single_harm, "%s: %s", story, output);
        ck_assert(sample_opens(disk, key != NULL ? SAMPLE_OLD_KEY : NULL, &error));
    }
    return check.status == MINIKV_OK;
}

static void harm_each_file(enum sample_shape shape, size_t stride)
{
    struct rng rng = rng_for_test();
    struct sim_disk *whole = sample_create(shape, rng_next(&rng), false);
    ck_assert(verify(whole, shape, "no harm", true, &rng));
    const char *path = NULL;
    for (size_t i = 0; (path = sample_file(whole, i)) != NULL; i++) {
        const struct bytes content = buffer_bytes(&sim_disk_file(whole, path)->cached);
        for (enum harm harm = FLIP; harm < HARMS; harm++) {
            const size_t end = harm >= EXTEND ? 1 : content.size;
            for (size_t at = rng_below(&rng, stride < end ? stride : end); at < end; at += stride) {
                struct sim_disk *disk = sim_disk_after_kill(whole, &rng);
                const char *story = harm_file(disk, path, harm, at, &rng);
                const bool sound = verify(disk, shape, story, true, &rng);
                /* Zeros may fall on zeros, or after the end of a segment. */
                ck_assert_msg(!sound || harm == ZERO, "%s is not noticed", story);
                sim_disk_destroy(disk);
            }
        }
    }
    sim_disk_destroy(whole);
}

TEST_LOOP(check_and_fix_agree_with_recovery_after_any_harm, SAMPLE_SHAPES)
{
    harm_each_file((enum sample_shape)_i, 151);
}

SLOW_TEST_LOOP(check_and_fix_agree_with_recovery_after_harm_all_through_each_file, SAMPLE_SHAPES)
{
    harm_each_file((enum sample_shape)_i, test_setting("TEST_HARM_STRIDE", 7));
}

static void harm_several_files(enum sample_shape shape, int rounds)
{
    struct rng rng = rng_for_test();
    struct sim_disk *whole = sample_create(shape, rng_next(&rng), false);
    for (int round = 0; round < rounds; round++) {
        struct sim_disk *disk = sim_disk_after_kill(whole, &rng);
        const char *story = "";
        const char *path = NULL;
        for (size_t i = 0; (path = sample_file(whole, i)) != NULL; i++) {
            if (rng_one_in(&rng, 2)) {
                const size_t at = rng_below(&rng, sim_disk_file(whole, path)->cached.size);
                const enum harm harm = (enum harm)rng_below(&rng, HARMS);
                story = test_format("%s%s; ", story, harm_file(disk, path, harm, at, &rng));
            }
        }
        (void)verify(disk, shape, story, false, &rng);
        sim_disk_destroy(disk);
    }
    sim_disk_destroy(whole);
}

TEST_LOOP(fix_gives_a_store_that_opens_after_harm_to_several_files, SAMPLE_SHAPES)
{
    harm_several_files((enum sample_shape)_i, 15);
}

SLOW_TEST_LOOP(fix_gives_a_store_that_opens_after_many_mixtures_of_harm, SAMPLE_SHAPES)
{
    harm_several_files((enum sample_shape)_i, 300);
}

TEST_LOOP(a_lost_manifest_or_a_flipped_header_costs_no_data, SAMPLE_SHAPES)
{
    const enum sample_shape shape = (enum sample_shape)_i;
    struct rng rng = rng_for_test();
    struct sim_disk *disk = sample_create(shape, 1, false);
    const struct filesystem *filesystem = sim_disk_filesystem(disk);
    const char *key = sample_key_option(shape);
    sample_remove(disk, "data/MANIFEST");
    tool_expect_failure(filesystem, ARGS("dump", "data", key), MINIKV_CORRUPT, "minikv-tool check");
    assert_contains(tool_expect(filesystem, ARGS("fix", "data", key)), "No data is lost");
    ck_assert_int_eq(recovered_step(disk, shape, &rng), SAMPLE_STEPS);
    sim_disk_destroy(disk);

    disk = sample_create(shape, 1, false);
    for (size_t i = 0; sample_file(disk, i) != NULL; i++) {
        if (strstr(sample_file(disk, i), "MANIFEST") == NULL) {
            harm_file(disk, sample_file(disk, i), FLIP, 53, &rng); /* the salt of every checksum */
        }
    }
    assert_contains(tool_expect(sim_disk_filesystem(disk), ARGS("fix", "data", key)),
                    "No data is lost");
    ck_assert_int_eq(recovered_step(disk, shape, &rng), SAMPLE_STEPS);
    sim_disk_destroy(disk);
}

TEST_LOOP(a_manifest_of_another_time_or_store_is_replaced, 2)
{
    struct rng rng = rng_for_test();
    struct sim_disk *disk = sample_create(SAMPLE_COMPACTED_TWICE, 1, false);
    struct sim_disk *other = sample_create(SAMPLE_LOG_ONLY, (uint64_t)_i + 1, false);
    sim_file_write(sim_disk_file(disk, "data/MANIFEST"), 0,
                   buffer_bytes(&sim_disk_file(other, "data/MANIFEST")->cached), false);
    assert_contains(tool_expect(sim_disk_filesystem(disk), ARGS("fix", "data")),
                    _i == 0 ? "wrong-manifest: MANIFEST: is out of date" : "another store");
    ck_assert_int_eq(recovered_step(disk, SAMPLE_COMPACTED_TWICE, &rng), SAMPLE_STEPS);
    sim_disk_destroy(disk);
    sim_disk_destroy(other);
}

TEST_LOOP(a_wrong_or_missing_key_is_never_repaired, 2)
{
    struct sim_disk *disk = sample_create(SAMPLE_ENCRYPTED, 1, false);
    const struct filesystem *filesystem = sim_disk_filesystem(disk);
    if (_i == 1) {
        sample_remove(disk, "data/MANIFEST");
    }
    const char *const commands[] = {"check", "fix", "compact", "dump"};
    const char *const keys[] = {NULL, "--encryption-key-file=" SAMPLE_NEW_KEY};
    const size_t size = sim_disk_file(disk, "data/wal/wal_000003.log")->cached.size;
    for (size_t i = 0; i < (_i == 0 ? 4 : 2) * TEST_COUNT(keys); i++) {
        tool_expect_failure(filesystem, ARGS(commands[i / 2], "data", keys[i % 2]),
                            MINIKV_WRONG_KEY, "encrypted");
    }
    ck_assert_uint_eq(sim_disk_file(disk, "data/wal/wal_000003.log")->cached.size, size);
    for (size_t i = 0; sim_disk_path(disk, i) != NULL; i++) {
        ck_assert_ptr_null(strstr(sim_disk_path(disk, i), "damaged"));
    }
    sim_disk_destroy(disk);
}
