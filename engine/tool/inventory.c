#include "engine/tool/inventory.h"

#include <stdio.h>
#include <stdlib.h>

struct gathering {
    const char *directory;
    struct buffer items;
    bool out_of_memory;
};

static void gather_number(void *context, enum layout_series series, uint64_t number)
{
    (void)series;
    struct gathering *gathering = context;
    gathering->out_of_memory |= !buffer_append(&gathering->items, bytes_of(&number, sizeof number));
}

static void gather_path(void *context, const char *name)
{
    struct gathering *gathering = context;
    struct inventory_path path;
    (void)snprintf(path.text, sizeof path.text, "%s/%s", gathering->directory, name);
    if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0 && !file_is_temporary(name)) {
        gathering->out_of_memory |= !buffer_append(&gathering->items, bytes_of(&path, sizeof path));
    }
}

static int compare_numbers(const void *a, const void *b)
{
    const uint64_t first = *(const uint64_t *)a;
    const uint64_t second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(a, b);
}

/* Returns the items, which are the caller's from here on. */
static void *sort(struct gathering *gathering, size_t item_size,
                  int (*compare)(const void *, const void *), size_t *count)
{
    *count = gathering->items.size / item_size;
    if (*count > 0) {
        qsort(gathering->items.data, *count, item_size, compare);
    }
    return gathering->items.data;
}

static enum minikv_status list_numbers(const struct file *folder, enum layout_series series,
                                       struct numbers *numbers, struct error *error)
{
    struct gathering gathering = {0};
    const enum minikv_status status = layout_list(folder, series, gather_number, &gathering, error);
    numbers->items = sort(&gathering, sizeof *numbers->items, compare_numbers, &numbers->count);
    return gathering.out_of_memory ? error_no_memory(error) : status;
}

enum minikv_status inventory_list_directory(const struct file *folder, const char *directory,
                                            struct paths *paths, struct error *error)
{
    struct gathering gathering = {.directory = directory};
    const enum minikv_status status =
        directory_list(folder, directory, gather_path, &gathering, error);
    paths->items = sort(&gathering, sizeof *paths->items, compare_paths, &paths->count);
    return gathering.out_of_memory ? error_no_memory(error) : status;
}

enum minikv_status inventory_list(const struct file *folder, struct inventory *inventory,
                                  struct error *error)
{
    *inventory = (struct inventory){0};
    if (list_numbers(folder, LAYOUT_SEGMENT, &inventory->segments, error) != MINIKV_OK ||
        list_numbers(folder, LAYOUT_SNAPSHOT, &inventory->snapshots, error) != MINIKV_OK) {
        return error->status;
    }
    return inventory_list_directory(folder, LAYOUT_BACKUPS, &inventory->backups, error);
}

void inventory_free(struct inventory *inventory)
{
    free(inventory->segments.items);
    free(inventory->snapshots.items);
    free(inventory->backups.items);
    *inventory = (struct inventory){0};
}

uint64_t inventory_next(const struct numbers *numbers, uint64_t number)
{
    for (size_t i = 0; i < numbers->count; i++) {
        if (numbers->items[i] > number) {
            return numbers->items[i];
        }
    }
    return UINT64_MAX;
}

bool inventory_has(const struct numbers *numbers, uint64_t number)
{
    return number != 0 && inventory_next(numbers, number - 1) == number;
}

uint64_t inventory_size(const struct file *folder, const struct numbers *numbers,
                        enum layout_series series)
{
    uint64_t size = 0;
    for (size_t i = 0; i < numbers->count; i++) {
        size += layout_size(folder, series, numbers->items[i]);
    }
    return size;
}

/* What the headers of the snapshots and segments say about whose they are. */
struct census {
    uint64_t wanted_id;
    bool has_wanted;
    uint64_t other_id;    /* of the newest snapshot, or else segment, that has another */
    struct error refusal; /* for a file of another key or version */
};

static enum minikv_status take_census(const struct medium *medium, const struct numbers *numbers,
                                      enum layout_series series, struct census *census,
                                      struct error *error)
{
    const enum data_file_kind kind =
        series == LAYOUT_SEGMENT ? DATA_FILE_SEGMENT : DATA_FILE_SNAPSHOT;
    for (size_t i = 0; i < numbers->count; i++) {
        const struct file_name name = layout_name(series, numbers->items[i]);
        struct data_file file;
        const enum minikv_status status =
            data_file_open(medium, name.text, kind, 0, OPEN_READ, &file, error);
        if (status == MINIKV_WRONG_KEY || status == MINIKV_UNSUPPORTED) {
            census->refusal = *error;
        } else if (status == MINIKV_OK && file.header.store_id == census->wanted_id) {
            census->has_wanted = true;
        } else if (status == MINIKV_OK) {
            census->other_id = file.header.store_id;
        } else if (status != MINIKV_CORRUPT) {
            return status;
        }
        data_file_close(&file);
    }
    return MINIKV_OK;
}

/* The name of a file that only a later manifest can have named, or an empty one. */
static struct file_name find_later_file(const struct file *folder,
                                        const struct inventory *inventory)
{
    const struct manifest *manifest = &inventory->manifest;
    for (size_t i = 0; i < inventory->segments.count; i++) {
        const uint64_t number = inventory->segments.items[i];
        if (number > manifest->last_segment &&
            layout_size(folder, LAYOUT_SEGMENT, number) > DATA_FILE_HEADER_SIZE) {
            return layout_name(LAYOUT_SEGMENT, number);
        }
    }
    const uint64_t current = manifest->current.snapshot;
    const uint64_t later = inventory_next(&inventory->snapshots, current);
    const bool superseded = later != UINT64_MAX && current != 0 &&
                            !inventory_has(&inventory->snapshots, current) &&
                            !inventory_has(&inventory->segments, manifest->spare.first_segment);
    return superseded ? layout_name(LAYOUT_SNAPSHOT, later) : (struct file_name){""};
}

static void doubt_manifest(const struct file *folder, const struct census *census,
                           struct inventory *inventory)
{
    const struct file_name later = find_later_file(folder, inventory);
    if (!census->has_wanted && census->other_id != 0) {
        inventory->manifest_problem = "wrong-manifest";
        (void)error_corrupt(&inventory->manifest_damage, LAYOUT_MANIFEST, 0,
                            "is of another store than the other files");
    } else if (later.text[0] != '\0') {
        inventory->manifest_problem = "wrong-manifest";
        (void)error_corrupt(&inventory->manifest_damage, LAYOUT_MANIFEST, 0,
                            "is out of date: it does not list %s", later.text);
    }
}

enum minikv_status inventory_take(struct medium *medium, struct inventory *inventory,
                                  struct error *error)
{
    const struct file *folder = &medium->directory;
    bool has_manifest = false;
    medium->store_id = 0;
    if (inventory_list(folder, inventory, error) != MINIKV_OK ||
        file_exists(folder, LAYOUT_MANIFEST, &has_manifest, error) != MINIKV_OK) {
        return error->status;
    }
    const enum minikv_status reading = manifest_read(medium, &inventory->manifest, error);
    if (reading == MINIKV_CORRUPT) {
        inventory->manifest_problem = has_manifest ? "bad-manifest" : "missing-file";
        inventory->manifest_damage = *error;
    } else if (reading != MINIKV_OK) {
        return reading;
    }
    struct census census = {.wanted_id = reading == MINIKV_OK ? inventory->manifest.store_id : 0};
    if (take_census(medium, &inventory->segments, LAYOUT_SEGMENT, &census, error) != MINIKV_OK ||
        take_census(medium, &inventory->snapshots, LAYOUT_SNAPSHOT, &census, error) != MINIKV_OK) {
        return error->status;
    }
    if (reading == MINIKV_OK) {
        doubt_manifest(folder, &census, inventory);
    }
    medium->store_id = census.wanted_id;
    if (inventory->manifest_problem == NULL) {
        return MINIKV_OK;
    }
    if (census.refusal.status != MINIKV_OK) {
        *error = census.refusal;
        return error->status;
    }
    medium->store_id = census.has_wanted ? census.wanted_id : census.other_id;
    const struct numbers *segments = &inventory->segments;
    inventory->manifest = (struct manifest){
        .last_segment = segments->count > 0 ? segments->items[segments->count - 1] : 0};
    return MINIKV_OK;
}
