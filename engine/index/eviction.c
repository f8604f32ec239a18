#include "engine/index/eviction.h"

#include "engine/index/index.h"

enum {
    CLOCK_MASK = (1 << ENTRY_USAGE_BITS) - 1,
    MINUTE_MASK = 0xffff,
    COUNT_BITS = 8,
    COUNT_LIMIT = (1 << COUNT_BITS) - 1,
    COUNT_OF_NEW_KEY = 5, /* above those that have decayed, so that it gets its chance */
    COUNT_SLOWDOWN = 4,

    SAMPLE_WANTED = 12,
    SAMPLE_LIMIT = SAMPLE_WANTED + EXPIRY_GROUP,
};

static_assert((int)EXPIRY_GROUP >= (int)LOOKUP_BUCKET_IDS, "a sample has room for either");

static bool is_lru(enum eviction_policy policy)
{
    return policy == EVICT_ALLKEYS_LRU || policy == EVICT_VOLATILE_LRU;
}

static bool is_lfu(enum eviction_policy policy)
{
    return policy == EVICT_ALLKEYS_LFU || policy == EVICT_VOLATILE_LFU;
}

static bool is_volatile(enum eviction_policy policy)
{
    return policy >= EVICT_VOLATILE_LRU;
}

static uint32_t read_clock(const _Atomic uint32_t *clock)
{
    return atomic_load_explicit(clock, memory_order_relaxed);
}

void usage_advance(struct usage_rule *rule, int64_t steady_ms)
{
    if (usage_policy(rule) != EVICT_NOTHING) {
        atomic_store_explicit(&rule->clock, (read_clock(&rule->clock) + 1) & CLOCK_MASK,
                              memory_order_relaxed);
        atomic_store_explicit(&rule->minute, (uint32_t)(steady_ms / 60000) & MINUTE_MASK,
                              memory_order_relaxed);
    }
}

/* The count loses one for each minute without a use. */
static uint32_t decayed_count(const struct usage_rule *rule, uint32_t usage)
{
    const uint32_t idle_minutes = (read_clock(&rule->minute) - (usage >> COUNT_BITS)) & MINUTE_MASK;
    const uint32_t count = usage & COUNT_LIMIT;
    return count > idle_minutes ? count - idle_minutes : 0;
}

static uint32_t usage_of_count(const struct usage_rule *rule, uint32_t count)
{
    return read_clock(&rule->minute) << COUNT_BITS | count;
}

static uint32_t count_one_use(const struct usage_rule *rule, uint32_t usage, struct dice *dice)
{
    const uint32_t count = decayed_count(rule, usage);
    const uint32_t earned = count > COUNT_OF_NEW_KEY ? count - COUNT_OF_NEW_KEY : 0;
    const bool grows = count < COUNT_LIMIT && dice_below(dice, earned * COUNT_SLOWDOWN + 1) == 0;
    return usage_of_count(rule, count + grows);
}

void usage_note_read(const struct usage_rule *rule, const struct entry *entry, struct dice *dice)
{
    const enum eviction_policy policy = usage_policy(rule);
    if (!is_lru(policy) && !is_lfu(policy)) {
        return;
    }
    const uint32_t before = entry_usage(entry);
    const uint32_t after =
        is_lru(policy) ? read_clock(&rule->clock) : count_one_use(rule, before, dice);
    if (after != before) { /* a hot key's line stays shared between the readers */
        entry_set_usage(entry, after);
    }
}

void usage_note_write(const struct usage_rule *rule, const struct entry *entry,
                      const struct entry *before, struct dice *dice)
{
    const enum eviction_policy policy = usage_policy(rule);
    if (is_lru(policy)) {
        entry_set_usage(entry, read_clock(&rule->clock));
    } else if (is_lfu(policy)) {
        entry_set_usage(entry, before == NULL ? usage_of_count(rule, COUNT_OF_NEW_KEY)
                                              : count_one_use(rule, entry_usage(before), dice));
    }
}

/* The higher, the sooner the key should go. */
static uint64_t rank(const struct usage_rule *rule, const struct entry *entry, struct dice *dice)
{
    const enum eviction_policy policy = usage_policy(rule);
    if (is_lru(policy)) {
        return (read_clock(&rule->clock) - entry_usage(entry)) & CLOCK_MASK;
    }
    if (is_lfu(policy)) {
        return COUNT_LIMIT - decayed_count(rule, entry_usage(entry));
    }
    return policy == EVICT_VOLATILE_TTL ? (uint64_t)(INT64_MAX - entry_deadline_ms(entry))
                                        : dice_roll(dice);
}

static uint64_t count_candidates(const struct index *index, uint8_t database)
{
    const struct tally *tally = &index_keyspace(index, database)->tally;
    return is_volatile(usage_policy(&index->usage_rule)) ? tally->keys_with_deadline : tally->keys;
}

/* In proportion to its candidates, or by the earliest deadline. DATABASES if there is none. */
static uint8_t choose_database(const struct index *index, struct dice *dice)
{
    const bool by_deadline = usage_policy(&index->usage_rule) == EVICT_VOLATILE_TTL;
    uint8_t chosen = DATABASES;
    uint64_t total = 0;
    for (uint8_t database = 0; database < DATABASES_VISIBLE; database++) {
        const uint64_t count = count_candidates(index, database);
        total += count;
        if (count == 0) {
            continue;
        }
        if (chosen == DATABASES ||
            (by_deadline ? expiry_bound(&index_keyspace(index, database)->expiry) <
                               expiry_bound(&index_keyspace(index, chosen)->expiry)
                         : dice_below(dice, total) < count)) {
            chosen = database;
        }
    }
    return chosen;
}

/* Keys that share a bucket are strangers to each other, so one line yields a fair sample. Where few
 * keys are candidates, most of such a sample would be wasted, and the expiry tree finds them. The
 * ids may include keys that are no candidates, or be none at all. */
static size_t sample(struct keyspace *keyspace, enum eviction_policy policy, struct dice *dice,
                     uint32_t ids[SAMPLE_LIMIT])
{
    struct expiry *expiry = &keyspace->expiry;
    if (policy == EVICT_VOLATILE_TTL) {
        const uint32_t group = expiry_earliest_group(expiry);
        const size_t count = expiry_review(expiry, &keyspace->slots, group, ids);
        return expiry_earliest_group(expiry) == group ? count : 0; /* or its bound was stale */
    }
    const bool sparse =
        is_volatile(policy) && keyspace->tally.keys_with_deadline < keyspace->lookup.count / 2;
    size_t count = 0;
    for (int tries = 0; tries < SAMPLE_WANTED && count < SAMPLE_WANTED; tries++) {
        count += sparse ? expiry_review(expiry, &keyspace->slots, expiry_random_group(expiry, dice),
                                        ids + count)
                        : lookup_bucket_ids(&keyspace->lookup, dice_roll(dice), ids + count);
    }
    slots_prefetch(&keyspace->slots, ids, count);
    return count;
}

bool eviction_choose(struct index *index, struct dice *dice, struct place *victim)
{
    const enum eviction_policy policy = usage_policy(&index->usage_rule);
    uint64_t best = 0;
    victim->entry = NULL;
    while (victim->entry == NULL) {
        const uint8_t database = policy == EVICT_NOTHING ? DATABASES : choose_database(index, dice);
        if (database == DATABASES) {
            return false;
        }
        uint32_t ids[SAMPLE_LIMIT] = {0};
        const size_t count = sample(index_keyspace(index, database), policy, dice, ids);
        for (size_t i = 0; i < count; i++) {
            const struct place place = index_place_of(index, database, ids[i]);
            if (place.entry == NULL ||
                (is_volatile(policy) && entry_deadline_ms(place.entry) == NO_DEADLINE)) {
                continue;
            }
            const uint64_t this_rank = rank(&index->usage_rule, place.entry, dice);
            if (victim->entry == NULL || this_rank > best) {
                *victim = place;
                best = this_rank;
            }
        }
    }
    return true;
}
