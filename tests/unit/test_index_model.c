/* The index and its views against a model: a sorted array of every key that the test may use,
 * copied whole for each pin and savepoint. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/support/random.h"
#include "tests/support/scratch.h"
#include "tests/unit/rig.h"

enum {
    KEYS = 12000, /* enough for a tree of three levels */
    KEY_ROOM = 40,
    MODEL_DATABASES = 2,
    PINS = 4,
    ROUNDS = 240,
};

struct fact {
    uint32_t value; /* 0 for a missing key */
    int64_t deadline_ms;
};

struct model {
    struct fact facts[MODEL_DATABASES][KEYS];
};

struct key {
    size_t size;
    uint8_t data[KEY_ROOM];
};

struct world {
    struct rig rig;
    struct rng rng;
    struct key keys[KEYS];
    size_t key_count;
    uint32_t last_value;
    uint64_t deletes_in_ten; /* swings, so that the tables grow and shrink */
    struct model now;
    struct model saved;
    struct pin *pins[PINS];
    struct model pinned[PINS];
};

static struct bytes bytes_of_key(const struct key *key)
{
    return bytes_of(key->data, key->size);
}

static int compare_keys(const void *a, const void *b)
{
    return bytes_compare(bytes_of_key(a), bytes_of_key(b));
}

/* Long shared prefixes, keys that extend each other, and the bytes at both ends of the order. */
static void invent_keys(struct world *world)
{
    static const char *const stems[] = {"", "a", "user:000", "a-rather-long-shared-prefix:"};
    static const uint8_t letters[] = {0, 1, 'a', 'b', 0xfe, 0xff};
    for (size_t i = 0; i < KEYS; i++) {
        struct key *key = &world->keys[i];
        const struct bytes stem = bytes_of_text(stems[rng_below(&world->rng, TEST_COUNT(stems))]);
        key->size = (size_t)(bytes_copy(key->data, stem) - key->data);
        for (uint64_t more = rng_below(&world->rng, 12); more > 0; more--) {
            key->data[key->size++] = letters[rng_below(&world->rng, sizeof letters)];
        }
    }
    qsort(world->keys, KEYS, sizeof *world->keys, compare_keys);
    for (size_t i = 0; i < KEYS; i++) {
        if (i == 0 || compare_keys(&world->keys[i], &world->keys[world->key_count - 1]) != 0) {
            world->keys[world->key_count++] = world->keys[i];
        }
    }
}

static bool is_alive(struct fact fact, const struct view *view)
{
    return fact.value != 0 && (fact.deadline_ms == NO_DEADLINE || fact.deadline_ms >= view->now_ms);
}

static void assert_entry(const struct entry *entry, const struct key *key, struct fact fact)
{
    ck_assert_ptr_nonnull(entry);
    assert_bytes_equal(entry_key(entry), bytes_of_key(key));
    ck_assert(entry_value_equals(entry, bytes_of(&fact.value, sizeof fact.value)));
    ck_assert_int_eq(entry_deadline_ms(entry), fact.deadline_ms);
}

static struct bytes random_stem(struct world *world)
{
    const struct key *key = &world->keys[rng_below(&world->rng, world->key_count)];
    return bytes_of(key->data, rng_between(&world->rng, key->size / 2, key->size));
}

static bool is_within(struct bytes key, struct bound bound, int side)
{
    const int order = bytes_compare(key, bound.key) * side;
    return bound.kind == BOUND_NONE || order > 0 || (order == 0 && bound.kind == BOUND_INCLUSIVE);
}

/* Starts a new walk from the position whenever a small budget runs out. */
static const struct entry *next_in_slices(struct walk *walk, const struct view *view,
                                          uint8_t database, struct range range)
{
    const struct entry *entry = NULL;
    while ((entry = walk_next(walk)) == NULL && !walk_is_finished(walk)) {
        walk_start(walk, view, database, range_after(range, walk_position(walk)), 300);
    }
    return entry;
}

static void check_view(struct world *world, const struct view *view, const struct model *model)
{
    struct rng *rng = &world->rng;
    const uint8_t database = (uint8_t)rng_below(rng, MODEL_DATABASES);
    const struct range range = {
        .min = {(enum bound_kind)rng_below(rng, 3), random_stem(world)},
        .max = {(enum bound_kind)rng_below(rng, 3), random_stem(world)},
        .prefix = rng_one_in(rng, 3) ? random_stem(world) : LITERAL(""),
        .reverse = rng_one_in(rng, 2),
    };
    struct walk walk;
    walk_start(&walk, view, database, range, 1);
    for (size_t step = 0; step < world->key_count; step++) {
        const size_t i = range.reverse ? world->key_count - 1 - step : step;
        const struct bytes key = bytes_of_key(&world->keys[i]);
        const struct fact fact = model->facts[database][i];
        if (i % 16 == 0) {
            ck_assert_int_eq(view_peek(view, database, key) != NULL, is_alive(fact, view));
        }
        if (is_alive(fact, view) && bytes_has_prefix(key, range.prefix) &&
            is_within(key, range.min, 1) && is_within(key, range.max, -1)) {
            assert_entry(next_in_slices(&walk, view, database, range), &world->keys[i], fact);
        }
    }
    ck_assert_ptr_null(next_in_slices(&walk, view, database, range));
}

static void change_one(struct world *world, struct txn *txn)
{
    struct rng *rng = &world->rng;
    const struct view *view = txn_view(txn);
    const uint8_t database = rng_one_in(rng, 8);
    const size_t i = rng_below(rng, rng_one_in(rng, 4) ? 20 : world->key_count);
    const struct bytes key = bytes_of_key(&world->keys[i]);
    struct fact *fact = &world->now.facts[database][i];
    const enum minikv_status if_there = is_alive(*fact, view) ? MINIKV_OK : MINIKV_NOT_FOUND;
    const int64_t deadline_ms =
        rng_one_in(rng, 4) ? view->now_ms + (int64_t)rng_below(rng, 2000) : NO_DEADLINE;

    if (rng_below(rng, 10) < world->deletes_in_ten) {
        ck_assert_int_eq(txn_delete(txn, database, key), if_there);
        *fact = (struct fact){0};
    } else if (rng_one_in(rng, 10)) {
        ck_assert_int_eq(txn_set_deadline(txn, database, key, deadline_ms), if_there);
        *fact = (struct fact){if_there == MINIKV_OK ? fact->value : 0, deadline_ms};
    } else if (rng_one_in(rng, 10)) {
        ck_assert_int_eq(txn_copy(txn, database, key, !database, key), if_there);
        if (if_there == MINIKV_OK) {
            world->now.facts[!database][i] = *fact;
        }
    } else {
        *fact = (struct fact){++world->last_value, deadline_ms};
        ck_assert_int_eq(txn_set(txn, database, key, MINIKV_TYPE_BLOB,
                                 bytes_of(&fact->value, sizeof fact->value), deadline_ms),
                         MINIKV_OK);
    }
}

static void replace_pin(struct world *world, const struct view *view)
{
    const size_t i = rng_below(&world->rng, PINS);
    if (world->pins[i] != NULL) {
        view_unpin(world->pins[i]);
    }
    world->pins[i] = view == NULL ? NULL : view_pin(view, PIN_FIRM);
    world->pinned[i] = world->now;
}

static void change_many(struct txn *txn, void *context)
{
    struct world *world = context;
    struct rng *rng = &world->rng;
    for (int part = 0; part < 2; part++) {
        const struct savepoint savepoint = txn_begin(txn);
        world->saved = world->now;
        if (rng_one_in(rng, 100)) {
            const uint8_t database = (uint8_t)rng_below(rng, MODEL_DATABASES);
            ck_assert_int_eq(txn_flush(txn, database), MINIKV_OK);
            memset(world->now.facts[database], 0, sizeof world->now.facts[database]);
        }
        for (uint64_t left = rng_below(rng, 1000); left > 0; left--) {
            change_one(world, txn);
        }
        if (rng_one_in(rng, 5)) {
            check_view(world, txn_view(txn), &world->now);
            txn_rollback(txn, savepoint);
            world->now = world->saved;
        }
        if (rng_one_in(rng, 10)) {
            replace_pin(world, rng_one_in(rng, 2) ? txn_view(txn) : NULL);
        }
    }
}

/* A view stays open across the job, so that the writer must keep what that sees as well. */
static void play_round(struct world *world, struct model *before)
{
    struct view view;
    view_open(&view, world->rig.store, world->rig.reader);
    *before = world->now;
    rig_run(&world->rig, change_many, world);
    check_view(world, &view, before);
    view_end(&view);

    rig_idle(&world->rig, 100 * (int64_t)rng_below(&world->rng, 2));
    view_open(&view, world->rig.store, world->rig.reader);
    check_view(world, &view, &world->now);
    const size_t i = rng_below(&world->rng, PINS);
    if (world->pins[i] != NULL) {
        struct view past;
        ck_assert(view_recall(&view, world->pins[i], &past));
        check_view(world, &past, &world->pinned[i]);
    }
    view_end(&view);
}

static void drop_pins(struct world *world)
{
    for (size_t i = 0; i < PINS; i++) {
        if (world->pins[i] != NULL) {
            view_unpin(world->pins[i]);
            world->pins[i] = NULL;
        }
    }
}

static void assert_nothing_lingers(struct world *world)
{
    drop_pins(world);
    rig_idle(&world->rig, 2500);
    const struct store_stats stats = rig_stats(&world->rig);
    ck_assert_uint_eq(stats.version_bytes, 0);
    for (size_t database = 0; database < MODEL_DATABASES; database++) {
        uint64_t lasting = 0;
        for (size_t i = 0; i < world->key_count; i++) {
            const struct fact fact = world->now.facts[database][i];
            lasting += fact.value != 0 && fact.deadline_ms == NO_DEADLINE;
        }
        ck_assert_uint_eq(stats.databases[database].keys, lasting);
        ck_assert_uint_eq(stats.databases[database].keys_with_deadline, 0);
    }
}

/* The second run keeps its data on disk, and is compacted and reopened along the way. */
TEST_LOOP(every_view_agrees_with_the_model, 2)
{
    struct world *world = test_keep(calloc(1, sizeof *world));
    struct model *before = test_keep(malloc(sizeof *before));
    world->rng = rng_for_test();
    world->rng.state += (uint64_t)_i;
    invent_keys(world);
    rig_init(&world->rig, _i == 0 ? NULL : scratch_folder());
    rig_open(&world->rig);
    for (int round = 1; round <= ROUNDS; round++) {
        world->deletes_in_ten = round / 60 % 2 == 0 ? 1 : 10;
        play_round(world, before);
        if (_i == 1 && round % 50 == 0) {
            ck_assert_int_eq(rig_reach(&world->rig, JOB_COMPACT), MINIKV_OK);
        }
        if (_i == 1 && round % 35 == 0) {
            drop_pins(world);
            rig_close(&world->rig);
            rig_open(&world->rig);
        }
        if (round % 55 == 0) {
            assert_nothing_lingers(world);
        }
    }
    rig_close(&world->rig);
}
