/* An image: a store's data in memory, with no threads, versions or files. Records go in, in the
 * order of a log; then it is sealed, and entries come out in the order of a snapshot. One thread.
 */
#ifndef MINIKV_STORE_IMAGE_H
#define MINIKV_STORE_IMAGE_H

#include "engine/disk/snapshot.h"
#include "engine/store/loader.h"

/* All zeros is a destroyed one. It must not move. */
struct image {
    int64_t now_ms; /* what expired before this does not come out */
    struct store_hooks hooks;
    struct loader loader;
    struct replay replay; /* takes records until it is sealed */
    bool sealed;
};

/* Of the hooks, only recovery_progress is called. Destroying is harmless after a failure. */
enum minikv_status image_create(struct image *image, const struct store_hooks *hooks,
                                int64_t now_ms, struct error *error);
void image_destroy(struct image *image);

/* Applies records that are encoded one after another. They must be well formed. */
enum minikv_status image_apply_encoded(struct image *image, struct bytes records,
                                       struct error *error);
enum minikv_status image_apply(struct image *image, const struct record *record,
                               struct error *error);

/* Time only moves on, as it does in a store: what had expired once stays expired. */
void image_reach_time(struct image *image, int64_t time_ms);

typedef enum minikv_status image_visitor(void *context, uint8_t database, const struct entry *entry,
                                         struct error *error);

/* Seals the image, and visits the keys that start with `prefix`, by database and then in order. */
enum minikv_status image_visit(struct image *image, struct bytes prefix, image_visitor *visit,
                               void *context, struct error *error);

/* Seals the image, and adds all of it. */
enum minikv_status image_write(struct image *image, struct snapshot_builder *builder,
                               struct error *error);

/* The value of an entry that is no container, in one piece: in the entry, or else in `scratch`.
 * False when memory runs out. */
bool image_whole_value(const struct entry *entry, struct buffer *scratch, struct bytes *value);

#endif
