/* Readers scale only if they leave each other's cache lines alone. */
#include <stdlib.h>

#include "engine/store/parts.h"
#include "tests/unit/rig.h"

struct region {
    const void *start;
    size_t size;
    void *before;
};

TEST(a_point_read_writes_only_to_the_cache_line_of_its_own_reader)
{
    struct rig rig;
    rig_init(&rig, NULL);
    rig_open(&rig);
    rig_fill(&rig, "key", 50, "value", 60000);
    rig_idle(&rig, 200);
    ck_assert_uint_eq(sizeof *rig.reader, CACHE_LINE);
    ck_assert_uint_eq((uintptr_t)rig.reader % CACHE_LINE, 0);

    const struct index *index = rig.store->index;
    const struct place place = index_find(index, 0, LITERAL("key000007"));
    const size_t before_reader = (size_t)((const char *)rig.reader - (const char *)index);
    struct region regions[] = {
        {rig.store, sizeof *rig.store, NULL},
        {index, before_reader, NULL},
        {rig.reader + 1, sizeof *index - before_reader - CACHE_LINE, NULL},
        {place.keyspace, sizeof *place.keyspace, NULL},
        {slots_at(&place.keyspace->slots, place.id), sizeof(struct cell), NULL},
        {place.entry, sizeof *place.entry, NULL},
    };
    for (size_t i = 0; i < TEST_COUNT(regions); i++) {
        regions[i].before =
            memcpy(test_keep(malloc(regions[i].size)), regions[i].start, regions[i].size);
    }
    ck_assert_str_eq(rig_get(&rig, NULL, "key000007"), "value");
    ck_assert_str_eq(rig_get(&rig, NULL, "other"), "(missing)");
    ck_assert_uint_eq(counter_get(&rig.reader->hits), 1);
    for (size_t i = 0; i < TEST_COUNT(regions); i++) {
        ck_assert_msg(memcmp(regions[i].before, regions[i].start, regions[i].size) == 0,
                      "region %zu has changed", i);
    }
    rig_close(&rig);
}
