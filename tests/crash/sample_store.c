#include "tests/crash/sample_store.h"

static void write_key_file(struct sim_disk *disk, const char *path, const char *key)
{
    sim_file_write(sim_disk_file(disk, path), 0, bytes_of_text(key), false);
}

struct sim_disk *sample_create(enum sample_shape shape, uint64_t seed, bool backup)
{
    struct sim_disk *disk = sim_disk_create(seed);
    write_key_file(disk, SAMPLE_OLD_KEY, "an old key, of thirty-two bytes.");
    write_key_file(disk, SAMPLE_NEW_KEY, "the new key, which is as long...");
    struct rig rig;
    rig_init(&rig, SAMPLE_FOLDER);
    rig.options.folder.filesystem = sim_disk_filesystem(disk);
    rig.options.folder.logged = shape != SAMPLE_UNLOGGED;
    rig.options.folder.encryption_key_file = shape == SAMPLE_ENCRYPTED ? SAMPLE_OLD_KEY : NULL;
    rig_open(&rig);
    history_write(&rig, 0, 3);
    if (shape >= SAMPLE_COMPACTED_TWICE) {
        ck_assert_int_eq(rig_reach(&rig, JOB_COMPACT), MINIKV_OK);
    }
    history_write(&rig, 3, 6);
    if (shape >= SAMPLE_COMPACTED_ONCE) {
        ck_assert_int_eq(rig_reach(&rig, JOB_COMPACT), MINIKV_OK);
    }
    if (backup) {
        ck_assert_int_eq(rig_reach(&rig, JOB_BACKUP), MINIKV_OK);
    }
    rig_close(&rig);
    if (shape == SAMPLE_WRITTEN_BY_THE_TOOL) {
        tool_expect(rig.options.folder.filesystem, ARGS("compact", SAMPLE_FOLDER));
    }
    fake_clock_advance(&rig.clock, 1);
    rig_open(&rig);
    history_write(&rig, 6, SAMPLE_STEPS);
    rig_close(&rig);
    sim_disk_settle(disk);
    return disk;
}

const char *sample_key_option(enum sample_shape shape)
{
    return shape == SAMPLE_ENCRYPTED ? "--encryption-key-file=" SAMPLE_OLD_KEY : NULL;
}

void sample_open_synced(struct rig *rig, struct sim_disk *disk)
{
    rig_init(rig, SAMPLE_FOLDER);
    rig->options.folder.filesystem = sim_disk_filesystem(disk);
    rig->options.settings.sync_mode = SYNC_ALWAYS;
    rig_open(rig);
}

bool sample_opens(struct sim_disk *disk, const char *key_file, struct error *error)
{
    struct rig rig;
    rig_init(&rig, SAMPLE_FOLDER);
    rig.options.folder.filesystem = sim_disk_filesystem(disk);
    rig.options.folder.encryption_key_file = key_file;
    if (store_open(&rig.options, &rig.store, error) != MINIKV_OK) {
        return false;
    }
    rig_close(&rig);
    return true;
}

const char *sample_file(struct sim_disk *disk, size_t index)
{
    const char *path = NULL;
    for (size_t i = 0; (path = sim_disk_path(disk, i)) != NULL; i++) {
        const bool is_data = strstr(path, SAMPLE_FOLDER "/MANIFEST") == path ||
                             strstr(path, SAMPLE_FOLDER "/wal/") == path ||
                             strstr(path, SAMPLE_FOLDER "/snapshots/") == path;
        if (is_data && index-- == 0) {
            return test_format("%s", path);
        }
    }
    return NULL;
}

void sample_remove(struct sim_disk *disk, const char *path)
{
    const struct filesystem *filesystem = sim_disk_filesystem(disk);
    (void)filesystem->remove(filesystem, FILESYSTEM_WORKING_DIRECTORY, path);
}
