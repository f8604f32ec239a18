#include "tests/integration/crowd.h"

#include <stdlib.h>

static void *run_member(void *context)
{
    struct member *member = context;
    member->crowd->work(member);
    return NULL;
}

struct crowd *crowd_start(const struct test_server *server, int size,
                          void (*work)(struct member *member), void *context)
{
    struct crowd *crowd =
        test_keep(calloc(1, sizeof *crowd + (size_t)size * sizeof(struct member)));
    crowd->work = work;
    crowd->context = context;
    crowd->server = server;
    crowd->size = size;
    struct rng seeds = rng_for_test();
    for (int i = 0; i < size; i++) {
        crowd->members[i] = (struct member){.crowd = crowd,
                                            .client = client_connect(server),
                                            .rng = {rng_next(&seeds)},
                                            .number = i};
    }
    for (int i = 0; i < size; i++) {
        struct member *member = &crowd->members[i];
        ck_assert_int_eq(pthread_create(&member->thread, NULL, run_member, member), 0);
    }
    return crowd;
}

void crowd_finish(struct crowd *crowd)
{
    crowd->dismissed = true;
    for (int i = 0; i < crowd->size; i++) {
        ck_assert_int_eq(pthread_join(crowd->members[i].thread, NULL), 0);
    }
}
