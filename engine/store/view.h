/* Reading. A view is the whole store as of one sequence number and one instant.
 *
 * A thread takes a reader once, then opens and ends a view around each batch of reads. What a view
 * returns stays valid until it ends. The writer can free nothing meanwhile, so keep a view short
 * and never wait inside one: to read at length, pin it, and go on in slices.
 *
 * A transaction has a view as well (txn_view), which sees the transaction's own writes. Every
 * function here that takes a view works on both. */
#ifndef MINIKV_STORE_VIEW_H
#define MINIKV_STORE_VIEW_H

#include "engine/index/entry.h"

struct index;
struct pin;
struct reader;
struct store;

/* Lives on the caller's stack. Only `now_ms` is for the caller to read. */
struct view {
    int64_t now_ms; /* Unix time: what deadlines are set from and judged against */
    uint64_t sequence;
    struct index *index;
    struct reader *reader;
    bool is_writers;
};

enum {
    VIEW_READER_LIMIT = 254,
    VIEW_PIN_LIMIT = 1024,
    VIEW_PREFETCH_LIMIT = 32,
};

/* Any thread; takes no lock. A reader serves one thread and one view at a time. NULL when
 * VIEW_READER_LIMIT are taken. */
struct reader *view_take_reader(struct store *store);
void view_return_reader(struct reader *reader);

/* Sees every write that was acknowledged before the call. Takes no lock. */
void view_open(struct view *view, struct store *store, struct reader *reader);
void view_end(struct view *view);

/* The key's entry, or NULL if it is missing or expired. view_get counts a hit or a miss, and a use
 * of the key for eviction; view_peek does neither. */
const struct entry *view_get(const struct view *view, uint8_t database, struct bytes key);
const struct entry *view_peek(const struct view *view, uint8_t database, struct bytes key);

/* Whether the key has expired and has not been removed yet. */
bool view_is_expired(const struct view *view, uint8_t database, struct bytes key);

/* Brings up to VIEW_PREFETCH_LIMIT keys into the cache together, so that the reads or writes that
 * follow do not wait for memory one after another. */
void view_prefetch(const struct view *view, uint8_t database, const struct bytes *keys,
                   size_t count);

/* How many keys a database holds, those expired but not yet removed included. Constant time. It
 * follows the newest commit (in a transaction, the newest write), not the view. */
uint64_t view_size(const struct view *view, uint8_t database);

/* Some key, or NULL if the database has none. */
const struct entry *view_random(const struct view *view, uint8_t database);

/* A pin keeps what a view sees, so that later views can go back to it. */
enum pin_kind {
    PIN_REVOCABLE, /* lost when the versions that pins keep take too much memory */
    PIN_FIRM,      /* kept until it is released */
};

/* NULL when VIEW_PIN_LIMIT are taken. */
struct pin *view_pin(const struct view *view, enum pin_kind kind);

/* Makes `past` a view of what was pinned, time included. It lasts until `view` ends or recalls
 * another, even if the pin is released meanwhile, and is not ended itself. If the pin was revoked,
 * this returns false and `past` is a copy of `view`. */
bool view_recall(const struct view *view, const struct pin *pin, struct view *past);

/* Any thread, inside a view or not; once for each pin, revoked or not. */
void view_unpin(struct pin *pin);

#endif
