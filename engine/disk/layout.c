#include "engine/disk/layout.h"

#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

#define BACKUP_PREFIX "backup_"

static const struct {
    const char *directory;
    const char *prefix;
    const char *suffix;
} SERIES[] = {
    [LAYOUT_SEGMENT] = {LAYOUT_SEGMENTS, "wal_", ".log"},
    [LAYOUT_SNAPSHOT] = {LAYOUT_SNAPSHOTS, "snapshot_", ".kv"},
};

struct file_name layout_name(enum layout_series series, uint64_t number)
{
    return file_name_format("%s/%s%06" PRIu64 "%s", SERIES[series].directory, SERIES[series].prefix,
                            number, SERIES[series].suffix);
}

struct file_name layout_backup_name(int64_t time_ms)
{
    const time_t seconds = time_ms / 1000;
    struct tm utc = {0};
    (void)gmtime_r(&seconds, &utc);
    return file_name_format(LAYOUT_BACKUPS "/" BACKUP_PREFIX "%04d%02d%02dT%02d%02d%02d.%03dZ.kv",
                            utc.tm_year + 1900, utc.tm_mon + 1, utc.tm_mday, utc.tm_hour,
                            utc.tm_min, utc.tm_sec, (int)(time_ms % 1000));
}

static const char *last_part(const char *name)
{
    const char *slash = strrchr(name, '/');
    return slash != NULL ? slash + 1 : name;
}

struct file_name layout_damaged_name(const char *name, uint64_t offset, int64_t now_ms)
{
    return file_name_format(LAYOUT_DAMAGED "/%s.%" PRIu64 ".%" PRId64, last_part(name), offset,
                            now_ms);
}

static bool starts_with(const char *name, const char *prefix)
{
    return bytes_has_prefix(bytes_of_text(name), bytes_of_text(prefix));
}

struct listing {
    enum layout_series series;
    layout_visitor *visit;
    void *context;
};

static void visit_if_numbered(void *context, const char *name)
{
    const struct listing *listing = context;
    const char *prefix = SERIES[listing->series].prefix;
    if (!starts_with(name, prefix)) {
        return;
    }
    const uint64_t number = strtoull(name + strlen(prefix), NULL, 10);
    const struct file_name proper = layout_name(listing->series, number);
    if (number != 0 && strcmp(name, last_part(proper.text)) == 0) {
        listing->visit(listing->context, listing->series, number);
    }
}

enum minikv_status layout_list(const struct file *folder, enum layout_series series,
                               layout_visitor *visit, void *context, struct error *error)
{
    struct listing listing = {series, visit, context};
    return directory_list(folder, SERIES[series].directory, visit_if_numbered, &listing, error);
}

static void keep_highest(void *context, enum layout_series series, uint64_t number)
{
    (void)series;
    uint64_t *highest = context;
    *highest = number > *highest ? number : *highest;
}

enum minikv_status layout_highest(const struct file *folder, enum layout_series series,
                                  uint64_t *number, struct error *error)
{
    *number = 0;
    return layout_list(folder, series, keep_highest, number, error);
}

uint64_t layout_size(const struct file *folder, enum layout_series series, uint64_t number)
{
    const struct file_name name = layout_name(series, number);
    struct error ignored;
    struct file file;
    uint64_t size = 0;
    if (file_open(folder, name.text, OPEN_READ, &file, &ignored) == MINIKV_OK) {
        (void)file_size(&file, &size, &ignored);
        file_close(&file);
    }
    return size;
}

uint64_t layout_log_size(const struct file *folder, uint64_t first, uint64_t last)
{
    uint64_t total = 0;
    for (uint64_t number = first, size = 1; number <= last && size != 0; number++) {
        size = layout_size(folder, LAYOUT_SEGMENT, number);
        total += size;
    }
    return total;
}

enum minikv_status layout_lock(const struct file *folder, bool read_only, struct file *lock,
                               struct error *error)
{
    *lock = (struct file){0};
    bool wanted = true;
    if (read_only && file_exists(folder, LAYOUT_LOCK, &wanted, error) != MINIKV_OK) {
        return error->status;
    }
    if (!wanted) {
        return MINIKV_OK;
    }
    if (file_open(folder, LAYOUT_LOCK, read_only ? OPEN_READ : OPEN_CREATE, lock, error) !=
        MINIKV_OK) {
        return error->status;
    }
    const enum minikv_status status = file_lock(lock, read_only, error);
    if (status != MINIKV_OK) {
        file_close(lock);
    }
    return status;
}

struct cleaning {
    const struct file *folder;
    const char *directory;
    const char *prefix;
};

static void remove_if_temporary(void *context, const char *name)
{
    const struct cleaning *cleaning = context;
    if (starts_with(name, cleaning->prefix) && file_is_temporary(name)) {
        const struct file_name path = file_name_format("%s/%s", cleaning->directory, name);
        directory_try_remove(cleaning->folder, path.text);
    }
}

void layout_remove_temporaries(const struct file *folder)
{
    struct cleaning places[] = {
        {folder, LAYOUT_SEGMENTS, SERIES[LAYOUT_SEGMENT].prefix},
        {folder, LAYOUT_SNAPSHOTS, SERIES[LAYOUT_SNAPSHOT].prefix},
        {folder, LAYOUT_BACKUPS, BACKUP_PREFIX},
        {folder, LAYOUT_DAMAGED, SERIES[LAYOUT_SEGMENT].prefix},
    };
    for (size_t i = 0; i < sizeof places / sizeof places[0]; i++) {
        struct error ignored;
        (void)directory_list(folder, places[i].directory, remove_if_temporary, &places[i],
                             &ignored);
    }
    directory_try_remove(folder, LAYOUT_MANIFEST FILE_TEMPORARY_SUFFIX);
}
