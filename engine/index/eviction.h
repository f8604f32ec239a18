/* Eviction: noting how keys are used, and choosing the one to give up.
 *
 * An entry has 24 bits for the purpose. Under LRU they hold the time of its last use, by a clock
 * that the writer advances. Under LFU they hold a count that grows ever more slowly, and the minute
 * from which it decays. Under any other policy reading a key writes nothing. */
#ifndef MINIKV_INDEX_EVICTION_H
#define MINIKV_INDEX_EVICTION_H

#include "engine/base/dice.h"
#include "engine/index/entry.h"
#include "engine/index/eviction_policy.h"

struct index;
struct place;

/* The writer sets these and readers follow in their own time, so access is relaxed. */
struct usage_rule {
    _Atomic enum eviction_policy policy;
    _Atomic uint32_t clock;
    _Atomic uint32_t minute;
};

static inline enum eviction_policy usage_policy(const struct usage_rule *rule)
{
    return atomic_load_explicit(&rule->policy, memory_order_relaxed);
}

/* Writer. Call several times a second, and as new keys arrive. */
void usage_advance(struct usage_rule *rule, int64_t steady_ms);

/* Any thread. */
void usage_note_read(const struct usage_rule *rule, const struct entry *entry, struct dice *dice);

/* Writer. `before` is what the new entry replaces, or NULL. */
void usage_note_write(const struct usage_rule *rule, const struct entry *entry,
                      const struct entry *before, struct dice *dice);

/* Writer. The key that the policy would miss least, among a sample; false if it allows none. */
bool eviction_choose(struct index *index, struct dice *dice, struct place *victim);

#endif
