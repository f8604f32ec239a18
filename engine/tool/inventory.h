/* Which data files a folder has, and whether its manifest can be believed. */
#ifndef MINIKV_TOOL_INVENTORY_H
#define MINIKV_TOOL_INVENTORY_H

#include <limits.h>

#include "engine/disk/layout.h"
#include "engine/disk/manifest.h"

/* In rising order. */
struct numbers {
    uint64_t *items;
    size_t count;
};

/* Relative to the folder. Unlike a `struct file_name`, it holds any name that a user may give. */
struct inventory_path {
    char text[sizeof LAYOUT_SNAPSHOTS + NAME_MAX + 1];
};

/* In byte order. */
struct paths {
    struct inventory_path *items;
    size_t count;
};

/* All zeros is an empty one. */
struct inventory {
    struct numbers segments;
    struct numbers snapshots;
    struct paths backups; /* all that is in that directory, but for our own temporary files */

    const char *manifest_problem; /* its type, or NULL if the manifest can be believed */
    struct error manifest_damage;
    struct manifest manifest; /* if it cannot: only the last segment */
};

/* Lists the files, and opens none. Free the inventory whatever comes of this. */
enum minikv_status inventory_list(const struct file *folder, struct inventory *inventory,
                                  struct error *error);

/* Also judges the manifest, and gives the medium its store id. That id shows that the medium's key
 * is the store's; it is 0 if no file has a header left. */
enum minikv_status inventory_take(struct medium *medium, struct inventory *inventory,
                                  struct error *error);
void inventory_free(struct inventory *inventory);

bool inventory_has(const struct numbers *numbers, uint64_t number);

/* The lowest of the numbers above `number`, or UINT64_MAX. */
uint64_t inventory_next(const struct numbers *numbers, uint64_t number);

/* The size of those files together. */
uint64_t inventory_size(const struct file *folder, const struct numbers *numbers,
                        enum layout_series series);

/* What is in one directory of the folder. The caller frees the items, whatever comes of this. */
enum minikv_status inventory_list_directory(const struct file *folder, const char *directory,
                                            struct paths *paths, struct error *error);

#endif
