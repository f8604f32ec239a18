/* Scripts, transactions, hashes and messages, through the real dispatch, under power cuts and
 * failing writes. Each step of the work touches keys and fields that bear its number, so what is
 * left of it can be told apart from the rest. */
#include <errno.h>

#include "engine/types/hash.h"
#include "server/net/mailbox.h"
#include "tests/crash/sample_store.h"
#include "tests/fuzz/local_client.h"
#include "tests/support/random.h"

/* Bits. */
enum effect {
    SET_FIRST = 1 << 0,
    SET_A = 1 << 1,
    SET_B = 1 << 2,
    DELETED_C = 1 << 3,
    DELETED_D = 1 << 4,
    SET_LAST = 1 << 5,
    SET_STRAY = 1 << 6,
    WHOLE = SET_STRAY - 1,
};

/* In these, @ is the step's number, and ~ a value that spans sectors. */
#define COMMANDS "SET first@ ~\nHSET h a@ ~ b@ ~\nPUBLISH news @\nHDEL h c@ d@\nSET last@ ~\n"
#define SCRIPT(ending)                                                                       \
    "EVAL \"redis.call('SET', 'first@', '~') redis.call('HSET', 'h', 'a@', '~', 'b@', '~') " \
    "redis.call('PUBLISH', 'news', '@') redis.call('HDEL', 'h', 'c@', 'd@') "                \
    "redis.call('SET', 'last@', '~') " ending "\" 0\n"
#define PASS_THE_MEMORY_LIMIT "return string.rep('x', 1e8)"
#define STOPPED_STRAY                                                        \
    "EVAL \"redis.call('SET', 'stray@', '~') redis.call('PUBLISH', 'news', " \
    "'stray') " PASS_THE_MEMORY_LIMIT "\" 0\n"

static const struct step {
    const char *requests;
    const char *reply; /* a part of the last one, unless the disk has failed */
    unsigned effects;
    size_t messages; /* published, and keyspace events */
} STEPS[] = {
    {SCRIPT("return 'done'"), "done", WHOLE, 5},
    {SCRIPT(PASS_THE_MEMORY_LIMIT), "rolled back", 0, 0},
    {SCRIPT("error('raised')"), "raised", WHOLE, 5},
    {"MULTI\n" COMMANDS "EXEC\n", "*5\r\n+OK", WHOLE, 5},
    {"HSET h a@ ~ b@ ~\n", ":2", SET_A | SET_B, 1},
    {"BATCH\n" SCRIPT("error('raised')") "EXEC\n", "raised", 0, 0},
    {"BATCH\n" COMMANDS "EXEC\n", "+OK", WHOLE, 5},
    {"MULTI\n" COMMANDS STOPPED_STRAY "EXEC\n", "*6\r\n+OK", WHOLE, 5},
    {"HDEL h c@ d@\n", ":2", DELETED_C | DELETED_D, 1},
    {"MULTI\n" STOPPED_STRAY SCRIPT("return 'done'") "EXEC\n", "done", WHOLE, 5},
};

enum {
    STEP_COUNT = TEST_COUNT(STEPS),
    VALUE_SIZE = 700,
};

struct trial {
    struct sim_disk *disk;
    struct rng rng;
    struct rig rig;
    struct services *services;
    struct local_client client;
    struct local_client listener;
    size_t current;            /* the step under way */
    unsigned kept[STEP_COUNT]; /* by the replies, and by the messages, so far */
    size_t cuts;
    size_t refusals;
};

static const char *value_text(void)
{
    static char text[VALUE_SIZE + 1];
    return memset(text, 'v', VALUE_SIZE);
}

static bool has_key(const struct view *view, const char *name, size_t step)
{
    const struct entry *entry = view_peek(view, 0, bytes_of_text(test_format("%s%zu", name, step)));
    ck_assert(entry == NULL || entry_value_equals(entry, bytes_of_text(value_text())));
    return entry != NULL;
}

static bool has_field(const struct view *view, const char *name, size_t step)
{
    const struct members *fields = NULL;
    struct bytes value;
    ck_assert(hash_fields(view_peek(view, 0, LITERAL("h")), &fields));
    const bool found =
        members_find(fields, bytes_of_text(test_format("%s%zu", name, step)), &value);
    ck_assert(!found || bytes_equal(value, bytes_of_text(value_text())));
    return found;
}

static unsigned effects_of(const struct view *view, size_t step)
{
    return (has_key(view, "first", step) ? SET_FIRST : 0U) |
           (has_field(view, "a", step) ? SET_A : 0U) | (has_field(view, "b", step) ? SET_B : 0U) |
           (has_field(view, "c", step) ? 0U : DELETED_C) |
           (has_field(view, "d", step) ? 0U : DELETED_D) |
           (has_key(view, "last", step) ? SET_LAST : 0U) |
           (has_key(view, "stray", step) ? SET_STRAY : 0U);
}

static void check_effects(struct txn *txn, void *context)
{
    const struct trial *trial = context;
    for (size_t step = 0; step < STEP_COUNT; step++) {
        const unsigned found = effects_of(txn_view(txn), step);
        ck_assert_msg(found == trial->kept[step] ||
                          (step == trial->current && found == STEPS[step].effects),
                      "step %zu has left %#x, not %#x", step, found, trial->kept[step]);
    }
}

static void cut_the_power_of_a_copy(void *context)
{
    struct trial *trial = context;
    struct sim_disk *copy = sim_disk_after_power_cut(trial->disk, &trial->rng);
    struct rig rig;
    sample_open_synced(&rig, copy);
    rig_run(&rig, check_effects, trial);
    rig_close(&rig);
    sim_disk_destroy(copy);
    trial->cuts++;
}

/* A message is a promise: from this instant, no power cut may undo its step. */
static void hear(void *session)
{
    struct trial *trial = CONTAINER_OF(session, struct trial, listener.session);
    ck_assert_uint_lt(trial->current, STEP_COUNT);
    trial->kept[trial->current] = STEPS[trial->current].effects;
    cut_the_power_of_a_copy(trial);
}

/* One at a time, so that the client's output is the last reply. */
static void send_requests(struct local_client *client, const char *requests, size_t step)
{
    struct buffer line = {0};
    for (const char *at = requests; *at != '\0'; at++) {
        ck_assert(*at == '@'   ? buffer_format(&line, "%zu", step)
                  : *at == '~' ? buffer_append(&line, bytes_of_text(value_text()))
                               : buffer_append(&line, bytes_of(at, 1)));
        if (*at == '\n') {
            local_client_send(client, buffer_bytes(&line));
            line.size = 0;
        }
    }
    buffer_free(&line);
}

static size_t count_in_output(const struct local_client *client, const char *part)
{
    size_t count = 0;
    for (size_t at = 0; at + strlen(part) <= client->output.size; at++) {
        count += memcmp(client->output.data + at, part, strlen(part)) == 0 ? 1 : 0;
    }
    return count;
}

static void take_step(struct trial *trial, size_t number)
{
    const struct step *step = &STEPS[number];
    trial->current = number;
    send_requests(&trial->client, step->requests, number);
    const bool is_refused = count_in_output(&trial->client, step->reply) == 0;
    ck_assert_msg(!is_refused || sim_disk_controls(trial->disk)->faults_fired > 0,
                  "step %zu got %s", number, test_show(buffer_bytes(&trial->client.output)));
    trial->refusals += is_refused ? 1 : 0;
    trial->kept[number] = is_refused ? 0 : step->effects;
    trial->current = STEP_COUNT;

    send_requests(&trial->listener, "PING\n", number);
    ck_assert_uint_eq(count_in_output(&trial->listener, "pmessage"),
                      is_refused ? 0 : step->messages);
    rig_run(&trial->rig, check_effects, trial);
    cut_the_power_of_a_copy(trial);
}

static void start(struct trial *trial, uint64_t seed)
{
    char options[] = "--io-threads 1 --appendfsync always --notify-keyspace-events KA "
                     "--script-time-limit 60000 --script-memory-limit 4mb";
    *trial = (struct trial){.disk = sim_disk_create(seed), .rng = {seed}};
    sample_open_synced(&trial->rig, trial->disk);
    trial->services = services_create(local_config_load(options), trial->rig.store);
    local_client_connect(&trial->client, trial->services);
    local_client_connect(&trial->listener, trial->services);
    for (size_t step = 0; step < STEP_COUNT; step++) {
        send_requests(&trial->client, "HSET h c@ ~ d@ ~\n", step);
    }
    trial->listener.session.ring = hear;
    send_requests(&trial->listener, "PSUBSCRIBE *\n", 0);
    sim_disk_controls(trial->disk)->on_step = cut_the_power_of_a_copy;
    sim_disk_controls(trial->disk)->context = trial;
}

static void stop(struct trial *trial)
{
    const struct sim_controls *controls = sim_disk_controls(trial->disk);
    struct config *config = trial->services->config;
    struct error error;
    local_client_close(&trial->listener);
    local_client_close(&trial->client);
    services_stop(trial->services);
    view_return_reader(trial->rig.reader);
    ck_assert(store_close(trial->rig.store, false, &error) == MINIKV_OK ||
              controls->faults_fired > 0);
    services_destroy(trial->services);
    config_free(config);
    sim_disk_destroy(trial->disk);
}

TEST_LOOP(after_a_power_cut_a_script_is_whole_or_absent_and_what_was_announced_is_there, 8)
{
    struct trial trial;
    start(&trial, test_setting("TEST_SEED", 1) + (uint64_t)_i);
    for (size_t step = 0; step < STEP_COUNT; step++) {
        take_step(&trial, step);
        if (step == (size_t)_i) {
            ck_assert_int_eq(rig_reach(&trial.rig, JOB_COMPACT), MINIKV_OK);
        }
    }
    stop(&trial);
    ck_assert_uint_gt(trial.cuts, (size_t)3 * STEP_COUNT);
}

TEST_LOOP(whichever_write_or_sync_fails_a_refused_script_leaves_nothing_and_announces_nothing, 2)
{
    size_t refusals = 0;
    bool has_fired = true;
    for (uint64_t nth = 1; has_fired; nth++) {
        struct trial trial;
        start(&trial, test_setting("TEST_SEED", 1) + nth);
        struct sim_controls *controls = sim_disk_controls(trial.disk);
        controls->calls = 0;
        controls->fault = _i == 0 ? (struct sim_fault){SIM_WRITE, nth, 1, ENOSPC}
                                  : (struct sim_fault){SIM_SYNC, nth, 1, EIO};
        for (size_t step = 0; step < STEP_COUNT; step++) {
            take_step(&trial, step);
        }
        has_fired = controls->faults_fired > 0;
        refusals += trial.refusals;
        stop(&trial);
    }
    ck_assert_uint_ge(refusals, STEP_COUNT - 2); /* two steps write nothing */
}
