/* TEST_SEED picks other commands, and DIFFERENTIAL_COMMANDS says how many each slow run sends. */
#include "tests/integration/differential.h"

extern const struct differential_family differential_strings, differential_keys,
    differential_expiry, differential_transactions, differential_scripts, differential_hashes,
    differential_pubsub;

static const struct differential_family *const families[] = {
    &differential_strings, &differential_keys,   &differential_expiry, &differential_transactions,
    &differential_scripts, &differential_hashes, &differential_pubsub, NULL,
};

/* Each family is the favourite in each protocol, and then none is. */
enum {
    RUNS = 2 * TEST_COUNT(families)
};

static void compare(int run, uint64_t commands)
{
    struct rng rng = rng_for_test();
    differential_run(&(struct differential_plan){
        .families = families,
        .favourite = families[run / 2],
        .protocol = run % 2 == 0 ? "2" : "3",
        .has_listeners = run % 4 == 0 || run % 4 == 3, /* for each family, in one protocol */
        .seed = rng_next(&rng) + commands + (uint64_t)run,
        .commands = commands,
    });
}

TEST_LOOP(random_commands_get_the_replies_of_redis, RUNS)
{
    compare(_i, 2000);
}

SLOW_TEST_LOOP(long_runs_of_random_commands_get_the_replies_of_redis, RUNS)
{
    compare(_i, test_setting("DIFFERENTIAL_COMMANDS", 40000));
}
