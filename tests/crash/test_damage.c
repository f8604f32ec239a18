/* Damages a cleanly closed store in every small way. Each outcome must be all of the right data, or
 * a refusal that names the file. */
#include <inttypes.h>

#include "tests/crash/simulation.h"
#include "tests/support/fake_clock.h"
#include "tests/support/test.h"

struct subject {
    struct remains remains;
    struct rng rng;
    uint64_t refusals;
    uint64_t recoveries;
};

static bool has_path(const struct sim_disk *disk, const char *part, size_t count)
{
    const char *path = NULL;
    for (size_t i = 0; count > 0 && (path = sim_disk_path(disk, i)) != NULL; i++) {
        count -= strstr(path, part) != NULL;
    }
    return count == 0;
}

/* A small store that has been compacted at least twice. */
static struct subject make_subject(int form)
{
    struct plan plan = {.seed = test_setting("TEST_SEED", 1),
                        .lives = 2,
                        .actions = 10,
                        .largest_value = 160,
                        .clean_ends = true,
                        .logged = form == 3 ? CHOOSE_NO : CHOOSE_YES,
                        .compressed = form == 1 ? CHOOSE_YES : CHOOSE_NO,
                        .encrypted = form == 2 ? CHOOSE_YES : CHOOSE_NO};
    plan.largest_value *= plan.compressed == CHOOSE_YES ? 4 : 1;
    for (;; plan.seed++) {
        struct subject subject = {.rng = {plan.seed}};
        struct verdict verdict = {0};
        simulation_run(&plan, &verdict, &subject.remains);
        ck_assert_str_eq(verdict.failure, "");
        if (has_path(subject.remains.disk, "/snapshots/", 2)) {
            return subject;
        }
        sim_disk_destroy(subject.remains.disk);
    }
}

/* Consumes the disk. */
static void judge(struct subject *subject, struct sim_disk *disk, const char *path,
                  const char *harm, size_t offset)
{
    struct fake_clock clock;
    fake_clock_init(&clock);
    fake_clock_step(&clock, subject->remains.now_ms - FAKE_CLOCK_START_MS);
    struct store_options options = subject->remains.options;
    options.clock = &clock.clock;
    options.folder.filesystem = sim_disk_filesystem(disk);
    struct store *store = NULL;
    struct error error;
    if (store_open(&options, &store, &error) == MINIKV_OK) {
        struct model found;
        int64_t now_ms = 0;
        ck_assert_msg(model_read(store, &found, &now_ms) == NULL &&
                          model_compare(&found, &subject->remains.state, now_ms) == MODEL_SLOTS,
                      "wrong data with %s %s at %zu", path, harm, offset);
        ck_assert_int_eq(store_close(store, false, &error), MINIKV_OK);
        subject->recoveries++;
    } else {
        const char *name = path + sizeof SIMULATION_FOLDER;
        ck_assert_msg(error.status == MINIKV_CORRUPT && strcmp(error.file, name) == 0 &&
                          strstr(error.message, name) != NULL,
                      "with %s %s at %zu: %s", path, harm, offset, error.message);
        subject->refusals++;
    }
    ck_assert_uint_eq(sim_disk_open_handles(disk), 0);
    sim_disk_destroy(disk);
}

static struct sim_disk *copy_disk(struct subject *subject)
{
    return sim_disk_after_kill(subject->remains.disk, &subject->rng);
}

static void damage_file(struct subject *subject, const char *path, size_t stride)
{
    struct sim_disk *disk = copy_disk(subject);
    const struct filesystem *filesystem = sim_disk_filesystem(disk);
    ck_assert_int_eq(filesystem->remove(filesystem, FILESYSTEM_WORKING_DIRECTORY, path), 0);
    judge(subject, disk, path, "removed", 0);

    const struct buffer *content = &sim_disk_file(subject->remains.disk, path)->cached;
    for (size_t offset = 0; offset < content->size; offset += stride) {
        disk = copy_disk(subject);
        const uint8_t flipped = content->data[offset] ^ (uint8_t)rng_between(&subject->rng, 1, 255);
        sim_file_write(sim_disk_file(disk, path), offset, bytes_of(&flipped, 1), false);
        judge(subject, disk, path, "flipped", offset);

        disk = copy_disk(subject);
        sim_file_truncate(sim_disk_file(disk, path), offset);
        judge(subject, disk, path, "cut", offset);
    }
}

static void damage_store(int form, size_t stride)
{
    struct subject subject = make_subject(form);
    const char *path = NULL;
    for (size_t i = 0; (path = sim_disk_path(subject.remains.disk, i)) != NULL; i++) {
        if (strstr(path, SIMULATION_FOLDER) != NULL) {
            damage_file(&subject, path, stride);
        }
    }
    ck_assert_uint_gt(subject.refusals, 0);
    ck_assert_uint_gt(subject.recoveries, 0);
    sim_disk_destroy(subject.remains.disk);
}

/* The forms are plain, compressed, encrypted, and without a log. */
TEST_LOOP(a_sample_of_damage_gives_the_right_data_or_a_refusal_by_name, 4)
{
    damage_store(_i, 61);
}

SLOW_TEST_LOOP(any_flipped_byte_or_shortened_file_gives_the_right_data_or_a_refusal_by_name, 4)
{
    damage_store(_i, 1);
}
