/* Who is reading, and so what the writer must keep. There are two lifetimes.
 *
 * A read section is short. Its thread announces, in a cache line of its own, the sequence that was
 * published when it began. The oldest announcement is the horizon: nothing superseded or unlinked
 * after it may be freed.
 *
 * A pin is long. It keeps only the versions that its one sequence can see, and no other memory. */
#ifndef MINIKV_INDEX_READERS_H
#define MINIKV_INDEX_READERS_H

#include <pthread.h>
#include <stdbool.h>

#include "engine/base/counter.h"
#include "engine/base/dice.h"
#include "engine/base/memory.h"

enum {
    READER_LIMIT = 256,
    PIN_LIMIT = 1024 + 1, /* the last is kept for snapshots */
};

struct reader {
    _Alignas(CACHE_LINE) _Atomic uint64_t epoch; /* 0 outside a section */
    _Atomic uint64_t recalled; /* the sequence of the pin that the section reads at, or 0 */
    atomic_bool taken;
    struct dice dice;
    struct counter hits;
    struct counter misses;
    struct counter expired_on_read;
};

struct pin {
    struct readers *readers;
    uint64_t sequence;
    int64_t now_ms;
    bool revocable;
    atomic_bool revoked;
};

struct readers {
    _Alignas(CACHE_LINE) _Atomic uint64_t published; /* never 0 */
    _Alignas(CACHE_LINE) _Atomic uint32_t end;       /* no reader from here on was ever taken */
    struct reader table[READER_LIMIT];

    pthread_mutex_t lock; /* over the pins */
    size_t pin_count;
    struct pin *pins[PIN_LIMIT]; /* by sequence */
};

/* What readers needed at one moment. Anybody who starts later needs no more. */
struct needs {
    uint64_t horizon;
    size_t count;
    uint64_t pinned[PIN_LIMIT + READER_LIMIT]; /* ascending, without repeats */
};

/* `readers` is all zeros beforehand. Destroying frees the pins that are left. */
void readers_init(struct readers *readers, uint64_t seed);
void readers_destroy(struct readers *readers);

/* NULL when all are taken. */
struct reader *readers_take(struct readers *readers);
void readers_give_back(struct reader *reader);

/* Returns the sequence to read at. If the writer missed the announcement, the second load comes
 * after whatever it had published by then, so that is all that this reader can need. */
static inline uint64_t reader_enter(const struct readers *readers, struct reader *reader)
{
    reader->epoch = readers->published;
    return readers->published;
}

/* Release, so that the writer's load in readers_survey orders these reads before its frees. */
static inline void reader_leave(struct reader *reader)
{
    atomic_store_explicit(&reader->recalled, 0, memory_order_release);
    atomic_store_explicit(&reader->epoch, 0, memory_order_release);
}

/* In a section that reads at `wanted.sequence`. NULL if `limit` pins are taken or memory is out. */
struct pin *readers_pin(struct readers *readers, const struct pin *wanted, size_t limit);
void readers_unpin(struct pin *pin);

/* Keeps the pin's versions until the section ends or recalls another. False if it was revoked. */
bool reader_recall(struct reader *reader, const struct pin *pin);

/* Writer. Revokes the older half of the pins that allow it, and returns how many that is. */
size_t readers_revoke_older_half(struct readers *readers);

/* Writer. Brings `needs` up to date; true if a sequence that was pinned no longer is. */
bool readers_survey(struct readers *readers, struct needs *needs);

/* Whether any pinned sequence is at least `from` and below `to`. */
bool needs_any(const struct needs *needs, uint64_t from, uint64_t to);

size_t readers_count_pins(struct readers *readers);

#endif
