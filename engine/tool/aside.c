#include "engine/tool/aside.h"

#include <inttypes.h>
#include <stdio.h>

#include "engine/tool/terminal.h"

enum {
    COPY_SIZE = 64 * 1024
};

enum minikv_status aside_make(const struct offline *offline, const char *purpose,
                              struct file_name *place, struct error *error)
{
    const struct file *folder = &offline->medium.directory;
    bool taken = true;
    for (uint64_t time_ms = (uint64_t)offline->image.now_ms; taken; time_ms++) {
        *place = file_name_format(LAYOUT_DAMAGED "/%s_%" PRIu64, purpose, time_ms);
        struct file directory;
        taken = file_open(folder, place->text, OPEN_DIRECTORY, &directory, error) == MINIKV_OK;
        file_close(&directory);
    }
    if (!file_was_missing(error) || directory_make(folder, place->text, error) != MINIKV_OK) {
        return error->status;
    }
    return directory_sync_parents(folder, place->text, error);
}

static enum minikv_status copy_content(const struct file *from, const struct file *to,
                                       struct error *error)
{
    uint8_t piece[COPY_SIZE];
    uint64_t size = 0;
    enum minikv_status status = file_size(from, &size, error);
    for (uint64_t at = 0; at < size && status == MINIKV_OK; at += COPY_SIZE) {
        const size_t count = size - at < COPY_SIZE ? size - at : COPY_SIZE;
        status = file_read(from, at, piece, count, error);
        if (status == MINIKV_OK) {
            status = file_write(to, at, bytes_of(piece, count), error);
        }
        terminal_progress(at, size);
    }
    return status;
}

static enum minikv_status copy_if_there(const struct file *folder, const struct file *aside,
                                        const char *name, struct error *error)
{
    struct file from;
    if (file_open(folder, name, OPEN_READ, &from, error) != MINIKV_OK) {
        return file_was_missing(error) ? MINIKV_OK : error->status;
    }
    struct file to;
    const bool copied = file_create_temporary(aside, name, &to, error) == MINIKV_OK &&
                        copy_content(&from, &to, error) == MINIKV_OK &&
                        file_publish(aside, &to, name, error) == MINIKV_OK;
    file_discard(aside, &to);
    file_close(&from);
    return copied ? MINIKV_OK : error->status;
}

static enum minikv_status copy_series(const struct file *folder, const struct file *aside,
                                      const struct numbers *numbers, enum layout_series series,
                                      struct error *error)
{
    enum minikv_status status =
        directory_make(aside, series == LAYOUT_SEGMENT ? LAYOUT_SEGMENTS : LAYOUT_SNAPSHOTS, error);
    for (size_t i = 0; i < numbers->count && status == MINIKV_OK; i++) {
        const struct file_name name = layout_name(series, numbers->items[i]);
        status = copy_if_there(folder, aside, name.text, error);
    }
    return status;
}

enum minikv_status aside_copy_store(const struct file *folder, const struct inventory *inventory,
                                    const char *place, struct error *error)
{
    terminal_stage("Setting aside");
    struct file aside;
    const bool copied =
        file_open(folder, place, OPEN_DIRECTORY, &aside, error) == MINIKV_OK &&
        copy_if_there(folder, &aside, LAYOUT_MANIFEST, error) == MINIKV_OK &&
        copy_series(folder, &aside, &inventory->snapshots, LAYOUT_SNAPSHOT, error) == MINIKV_OK &&
        copy_series(folder, &aside, &inventory->segments, LAYOUT_SEGMENT, error) == MINIKV_OK &&
        directory_sync(&aside, ".", error) == MINIKV_OK;
    file_close(&aside);
    return copied ? MINIKV_OK
                  : error_wrap(error, "the store is unchanged, since it cannot be copied to %s",
                               place);
}

enum minikv_status aside_move_backup(const struct file *folder, const char *backup,
                                     const char *place, struct error *error)
{
    char target[sizeof(struct file_name) + sizeof(struct inventory_path)];
    (void)snprintf(target, sizeof target, "%s%s", place, backup + strlen(LAYOUT_BACKUPS));
    if (directory_rename(folder, backup, target, error) != MINIKV_OK ||
        directory_sync(folder, place, error) != MINIKV_OK) {
        return error->status;
    }
    return directory_sync(folder, LAYOUT_BACKUPS, error);
}
