/* Iterators. One copies a slice of items out of its pinned view, and hands them over one by one, so
 * that no view is open while the user's code runs. Where they come from is up to a `fill`. */
#ifndef MINIKV_API_ITERATOR_H
#define MINIKV_API_ITERATOR_H

#include "engine/api/reading.h"
#include "engine/store/walk.h"

/* Adds items while iterator_has_room, and sets `drained` once there are no more. Whether it fails
 * or not, it goes on next time after the last one that it added. */
typedef enum minikv_status iterator_fill(struct minikv_iterator *iterator, const struct view *view);

struct minikv_iterator {
    /* Set by whoever makes it. */
    iterator_fill *fill;
    uint64_t limit; /* how many more may be added */
    uint32_t flags;

    /* For `fill`. */
    struct minikv db;
    struct bytes arguments[2]; /* copies of those that it was made with */
    bool drained;
    bool has_position;
    struct buffer position; /* among keys */
    size_t added;

    struct pin *pin; /* until it is drained */
    struct buffer slice;
    size_t consumed;
    struct minikv_item item;
    uint8_t argument_bytes[];
};

/* Pins the present, and takes the first slice. */
enum minikv_status iterator_create(const struct minikv *db, iterator_fill *fill, struct bytes first,
                                   struct bytes second, uint64_t limit, uint32_t flags,
                                   struct minikv_iterator **iterator);

/* minikv_next, as part of a call that has begun already. */
enum minikv_status iterator_next(struct minikv_iterator *iterator, const struct patience *patience,
                                 const struct minikv_item **item);

bool iterator_has_room(const struct minikv_iterator *iterator);

/* Adds a key and, unless only keys are wanted, its value. */
enum minikv_status iterator_add_entry(struct minikv_iterator *iterator, const struct entry *entry);

/* The rest of a `fill` for members, from the name in arguments[1] on. Values of MINIKV_TYPE_JSON
 * are stored documents. */
enum minikv_status iterator_add_members(struct minikv_iterator *iterator,
                                        const struct members *members, enum minikv_type type);

#endif
