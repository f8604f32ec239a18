#include <stdio.h>
#include <stdlib.h>

#include "tests/support/random.h"
#include "tests/support/scratch.h"
#include "tests/unit/rig.h"

enum {
    NAMES = 3000,
    LONGEST = 2000,
    ABSENT = -1,
};

static uint8_t filler[LONGEST + NAMES];

static struct bytes name_of(char room[16], size_t number)
{
    return bytes_of(room, (size_t)snprintf(room, 16, "f%06zu", number));
}

/* The model is the size of each member's value, which is a stretch of the filler. */
static void assert_holds(const struct members *members, const int sizes[NAMES])
{
    struct members_cursor cursor = {.members = members};
    struct member member;
    size_t rank = 0;
    for (size_t i = 0; i < NAMES; i++) {
        char room[16];
        struct bytes value;
        const struct bytes name = name_of(room, i);
        ck_assert_int_eq(members_find(members, name, &value), sizes[i] != ABSENT);
        ck_assert_uint_eq(members_rank(members, name, false), rank);
        if (sizes[i] != ABSENT) {
            assert_bytes_equal(value, bytes_of(filler + i, (size_t)sizes[i]));
            ck_assert(members_next(&cursor, &member));
            assert_bytes_equal(member.name, name);
            ck_assert(members_next(&(struct members_cursor){.members = members, .rank = rank++},
                                   &member));
            assert_bytes_equal(member.value, value);
        }
        ck_assert_uint_eq(members_rank(members, name, true), rank);
    }
    ck_assert(!members_next(&cursor, &member));
    ck_assert_uint_eq(members_count(members), rank);
}

static struct members *replace(struct members *members, size_t number, int size)
{
    char room[16];
    const struct bytes value = bytes_of(filler + number, (size_t)size);
    struct members *next = NULL;
    ck_assert(members_write(members, name_of(room, number), size == ABSENT ? NULL : &value, &next));
    members_release(members, NULL);
    return next;
}

TEST(writes_agree_with_a_model_and_leave_older_versions_alone)
{
    static int now[NAMES];
    static int before[NAMES];
    struct rng rng = rng_for_test();
    rng_fill(&rng, filler, sizeof filler);
    memset(now, ABSENT, sizeof now);
    struct members *members = NULL;
    for (int round = 0; round < 12; round++) {
        struct members *old = members == NULL ? NULL : members_retain(members);
        memcpy(before, now, sizeof now);
        for (size_t step = 0; step < NAMES; step++) {
            const size_t i = round % 3 == 2 ? step : rng_below(&rng, NAMES);
            const bool removes = round % 6 == 5 || rng_one_in(&rng, 4);
            now[i] = removes ? ABSENT : (int)rng_below(&rng, rng_one_in(&rng, 20) ? LONGEST : 20);
            members = replace(members, i, now[i]);
        }
        assert_holds(members, now);
        assert_holds(old, before);
        members_release(old, NULL);
    }
    ck_assert_ptr_null(members);
}

TEST(a_large_member_is_not_copied_when_its_neighbours_change)
{
    char room[16];
    struct bytes at_first;
    struct bytes at_last;
    struct members *members = replace(NULL, 50, LONGEST);
    struct members *first = members_retain(members);
    for (size_t i = 0; i < 100; i++) {
        members = i == 50 ? members : replace(members, i, 1);
    }
    ck_assert(members_find(first, name_of(room, 50), &at_first));
    ck_assert(members_find(members, name_of(room, 50), &at_last));
    ck_assert_ptr_eq(at_first.data, at_last.data);
    members_release(first, NULL);
    members_release(members, NULL);
}

TEST(a_large_container_is_freed_in_slices)
{
    struct members *members = NULL;
    for (size_t i = 0; i < NAMES; i++) {
        members = replace(members, i, 200);
    }
    struct members *backlog = NULL;
    members_release(members, &backlog);
    size_t slices = 0;
    for (; backlog != NULL; slices++) {
        members_free_backlog(&backlog, 100);
    }
    ck_assert_uint_gt(slices, 5);
}

static void make_hash(struct txn *txn, void *context)
{
    (void)context;
    char room[16];
    for (size_t i = 0; i < NAMES; i++) {
        const struct member member = {name_of(room, i), bytes_of(filler + i, 100)};
        ck_assert_int_eq(txn_set_member(txn, 0, LITERAL("h"), MINIKV_TYPE_HASH, member), MINIKV_OK);
    }
    ck_assert_int_eq(txn_set_deadline(txn, 0, LITERAL("h"), FAKE_CLOCK_START_MS + 9), MINIKV_OK);
    ck_assert_int_eq(txn_delete_member(txn, 0, LITERAL("h"), name_of(room, 7)), MINIKV_OK);
    ck_assert_int_eq(txn_delete_member(txn, 0, LITERAL("h"), name_of(room, 7)), MINIKV_NOT_FOUND);
    ck_assert_int_eq(txn_write_at(txn, 0, LITERAL("h"), 0, LITERAL("x")), MINIKV_TYPE_MISMATCH);
}

TEST_LOOP(a_container_comes_back_from_the_log_and_from_a_snapshot, 2)
{
    static int sizes[NAMES];
    for (size_t i = 0; i < NAMES; i++) {
        sizes[i] = i == 7 ? ABSENT : 100;
    }
    struct rig rig;
    rig_init(&rig, scratch_folder());
    rig_open(&rig);
    rig_run(&rig, make_hash, NULL);
    ck_assert_int_eq(rig_reach(&rig, _i == 0 ? JOB_SYNC : JOB_COMPACT), MINIKV_OK);
    rig_close(&rig);
    rig_open(&rig);

    struct view view;
    view_open(&view, rig.store, rig.reader);
    const struct entry *entry = view_get(&view, 0, LITERAL("h"));
    ck_assert_int_eq(entry_deadline_ms(entry), FAKE_CLOCK_START_MS + 9);
    assert_holds(entry_members(entry), sizes);
    view_end(&view);
    rig_close(&rig);
}
