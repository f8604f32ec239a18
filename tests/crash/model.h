/* What a store should hold: a few keys in a few databases, as plain values. */
#ifndef MINIKV_TESTS_CRASH_MODEL_H
#define MINIKV_TESTS_CRASH_MODEL_H

#include "engine/base/varint.h"
#include "engine/index/members.h"
#include "engine/store/store.h"
#include "engine/store/view.h"

enum {
    MODEL_DATABASES = 4,
    MODEL_KEYS = 5, /* in each */
    MODEL_SLOTS = MODEL_DATABASES * MODEL_KEYS,
};

/* Slots are in the store's order: by database, then by key. */
uint8_t model_database(size_t slot);
struct bytes model_key(size_t slot);

/* All zeros is a key that does not exist. */
struct model_value {
    bool exists;
    enum minikv_type type;
    int64_t deadline_ms;
    uint64_t digest;      /* of the content */
    struct bytes content; /* from a model_arena; not filled in by model_read */
};

struct model {
    struct model_value slots[MODEL_SLOTS];
};

/* Contents never change, so a model is copied by assignment. They last until this is freed. */
struct model_arena {
    struct model_block *blocks;
};

uint8_t *model_arena_take(struct model_arena *arena, size_t size);
void model_arena_free(struct model_arena *arena);

struct model_value model_value_of(enum minikv_type type, struct bytes content, int64_t deadline_ms);

/* A container's content is its members in order, each as name and value with their sizes in front.
 * `out` must have room for the member and MODEL_MEMBER_OVERHEAD; returns the first byte after it.
 */
enum {
    MODEL_MEMBER_OVERHEAD = 2 * VARINT_SIZE_LIMIT
};

uint8_t *model_put_member(uint8_t *out, struct member member);
bool model_take_member(struct bytes *content, struct member *member);

/* The slot as a reader finds it at that time. */
struct model_value model_get(const struct model *model, size_t slot, int64_t now_ms);

/* Walks the whole store. Returns NULL, or what makes it unlike any model. */
const char *model_read(struct store *store, struct model *found, int64_t *now_ms);

/* The first slot in which they differ at that time, or MODEL_SLOTS. */
size_t model_compare(const struct model *a, const struct model *b, int64_t now_ms);

#endif
