#include "engine/index/readers.h"

#include <stdlib.h>
#include <string.h>

void readers_init(struct readers *readers, uint64_t seed)
{
    readers->published = 1;
    pthread_mutex_init(&readers->lock, NULL);
    struct dice seeds = {seed};
    for (size_t i = 0; i < READER_LIMIT; i++) {
        readers->table[i].dice.state = dice_roll(&seeds);
    }
}

void readers_destroy(struct readers *readers)
{
    for (size_t i = 0; i < readers->pin_count; i++) {
        free(readers->pins[i]);
    }
    pthread_mutex_destroy(&readers->lock);
}

struct reader *readers_take(struct readers *readers)
{
    /* A thread that takes a reader for each call finds the same one again, in its own cache. */
    static _Thread_local uint32_t last_taken;

    for (uint32_t tries = 0; tries <= READER_LIMIT; tries++) {
        const uint32_t at = tries == 0 ? last_taken : tries - 1;
        struct reader *reader = &readers->table[at];
        if (!reader->taken && !atomic_exchange(&reader->taken, true)) {
            uint32_t end = readers->end;
            while (end <= at && !atomic_compare_exchange_weak(&readers->end, &end, at + 1)) {
            }
            last_taken = at;
            return reader;
        }
    }
    return NULL;
}

void readers_give_back(struct reader *reader)
{
    atomic_store_explicit(&reader->taken, false, memory_order_release); /* to readers_take */
}

struct pin *readers_pin(struct readers *readers, const struct pin *wanted, size_t limit)
{
    struct pin *pin = malloc(sizeof *pin);
    if (pin == NULL) {
        return NULL;
    }
    *pin = (struct pin){readers, wanted->sequence, wanted->now_ms, wanted->revocable, false};

    pthread_mutex_lock(&readers->lock);
    if (readers->pin_count < limit) {
        size_t at = readers->pin_count++;
        for (; at > 0 && readers->pins[at - 1]->sequence > pin->sequence; at--) {
            readers->pins[at] = readers->pins[at - 1];
        }
        readers->pins[at] = pin;
    } else {
        free(pin);
        pin = NULL;
    }
    pthread_mutex_unlock(&readers->lock);
    return pin;
}

void readers_unpin(struct pin *pin)
{
    struct readers *readers = pin->readers;
    pthread_mutex_lock(&readers->lock);
    size_t at = 0;
    while (readers->pins[at] != pin) {
        at++;
    }
    for (readers->pin_count--; at < readers->pin_count; at++) {
        readers->pins[at] = readers->pins[at + 1];
    }
    pthread_mutex_unlock(&readers->lock);
    free(pin);
}

/* The writer revokes and then surveys; this announces and then checks. One sees the other. */
bool reader_recall(struct reader *reader, const struct pin *pin)
{
    reader->recalled = pin->sequence;
    return !pin->revoked;
}

size_t readers_revoke_older_half(struct readers *readers)
{
    struct pin *revocable[PIN_LIMIT];
    size_t count = 0;
    pthread_mutex_lock(&readers->lock);
    for (size_t i = 0; i < readers->pin_count; i++) {
        if (readers->pins[i]->revocable && !readers->pins[i]->revoked) {
            revocable[count++] = readers->pins[i];
        }
    }
    for (size_t i = 0; 2 * i < count; i++) {
        revocable[i]->revoked = true;
    }
    pthread_mutex_unlock(&readers->lock);
    return (count + 1) / 2;
}

/* Adds to an ascending set, fastest at its end. */
static void add_pinned(uint64_t *pinned, size_t *count, uint64_t sequence)
{
    size_t at = *count;
    while (at > 0 && pinned[at - 1] > sequence) {
        at--;
    }
    if (at == 0 || pinned[at - 1] != sequence) {
        memmove(pinned + at + 1, pinned + at, (*count - at) * sizeof *pinned);
        pinned[at] = sequence;
        ++*count;
    }
}

/* A section may hand its sequence to a new pin, and a pin its sequence to a section. Holding the
 * lock while looking at both means that neither can slip through in between. */
bool readers_survey(struct readers *readers, struct needs *needs)
{
    uint64_t pinned[PIN_LIMIT + READER_LIMIT];
    size_t count = 0;
    needs->horizon = readers->published;

    pthread_mutex_lock(&readers->lock);
    for (size_t i = 0; i < readers->pin_count; i++) {
        if (!readers->pins[i]->revoked) {
            add_pinned(pinned, &count, readers->pins[i]->sequence);
        }
    }
    for (size_t i = 0, end = readers->end; i < end; i++) {
        const uint64_t epoch = readers->table[i].epoch;
        const uint64_t recalled = readers->table[i].recalled;
        if (epoch != 0 && epoch < needs->horizon) {
            needs->horizon = epoch;
        }
        if (recalled != 0) {
            add_pinned(pinned, &count, recalled);
        }
    }
    pthread_mutex_unlock(&readers->lock);

    size_t still_pinned = 0;
    for (size_t i = 0; i < count; i++) {
        still_pinned += needs_any(needs, pinned[i], pinned[i] + 1);
    }
    const bool any_gone = still_pinned < needs->count;
    needs->count = count;
    memcpy(needs->pinned, pinned, count * sizeof *pinned);
    return any_gone;
}

bool needs_any(const struct needs *needs, uint64_t from, uint64_t to)
{
    size_t low = 0;
    size_t high = needs->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (needs->pinned[middle] < from) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < needs->count && needs->pinned[low] < to;
}

size_t readers_count_pins(struct readers *readers)
{
    pthread_mutex_lock(&readers->lock);
    const size_t count = readers->pin_count;
    pthread_mutex_unlock(&readers->lock);
    return count;
}
