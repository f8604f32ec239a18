/* Readers against the real writer. Every job moves a token: it deletes one key and creates another,
 * and stamps a pair of keys alike. No view may see a job in part. */
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>

#include "tests/support/random.h"
#include "tests/support/scratch.h"
#include "tests/unit/rig.h"

enum {
    TOKENS = 600,
    JOBS = 1500,
    READERS = 3,
};

static struct store *store;
static atomic_bool finished;
static sem_t job_done;
static uint32_t moves;

static struct bytes token_key(char room[32], uint32_t number)
{
    return bytes_of(room, (size_t)snprintf(room, 32, "token:%u", number * 2654435761U));
}

static void put(struct txn *txn, struct bytes key)
{
    ck_assert_int_eq(txn_set(txn, 0, key, MINIKV_TYPE_BLOB, bytes_of(&moves, sizeof moves), 0),
                     MINIKV_OK);
}

static void move_tokens(struct job *job, struct txn *txn)
{
    (void)job;
    char room[32];
    const struct savepoint start = txn_begin(txn);
    ck_assert_int_eq(txn_flush(txn, 0), MINIKV_OK);
    put(txn, LITERAL("token:never committed"));
    if (moves % 5000 != 0) {
        txn_rollback(txn, start);
    } else {
        ck_assert_int_eq(txn_delete(txn, 0, LITERAL("token:never committed")), MINIKV_OK);
        for (uint32_t i = 0; i < TOKENS; i++) {
            put(txn, token_key(room, moves + i));
        }
    }
    for (int i = 0; i < 20; i++) {
        ck_assert_int_eq(txn_delete(txn, 0, token_key(room, moves)), MINIKV_OK);
        put(txn, token_key(room, moves++ + TOKENS));
    }
    put(txn, LITERAL("first"));
    put(txn, LITERAL("second"));
}

static void post_done(struct job *job, const struct job_result *result)
{
    (void)job;
    ck_assert_ptr_null(result->failure);
    sem_post(&job_done);
}

static void run_job(enum job_goal goal)
{
    struct job job = {.run = move_tokens, .done = post_done, .goal = goal};
    store_submit(store, &job);
    sem_wait(&job_done);
}

static uint32_t check_view(const struct view *view)
{
    uint32_t stamp = 0;
    char room[32];
    entry_value_read(view_get(view, 0, LITERAL("first")), 0, sizeof stamp, (uint8_t *)&stamp);
    ck_assert_ptr_null(view_get(view, 0, token_key(room, stamp - 1)));
    ck_assert_ptr_nonnull(view_get(view, 0, token_key(room, stamp)));
    ck_assert_ptr_nonnull(view_random(view, 0));

    size_t tokens = 0;
    struct walk walk;
    walk_start(&walk, view, 0, (struct range){.prefix = LITERAL("token:")}, WALK_UNLIMITED);
    while (walk_next(&walk) != NULL) {
        tokens++;
    }
    ck_assert_uint_eq(tokens, TOKENS);
    ck_assert(entry_value_equals(view_get(view, 0, LITERAL("second")), bytes_of(&stamp, 4)));
    return stamp;
}

static void *read_until_finished(void *context)
{
    (void)context;
    struct reader *reader = view_take_reader(store);
    struct pin *pin = NULL;
    uint32_t pinned_stamp = 0;
    for (uint32_t round = 0, latest = 0; !finished; round++) {
        struct view view;
        struct view past;
        view_open(&view, store, reader);
        const uint32_t stamp = check_view(&view);
        ck_assert_uint_ge(stamp, latest);
        latest = stamp;
        if (pin == NULL) {
            pin = view_pin(&view, PIN_FIRM);
            pinned_stamp = stamp;
        } else if (round % 8 == 0) {
            ck_assert(view_recall(&view, pin, &past));
            view_unpin(pin);
            pin = NULL;
            ck_assert_uint_eq(check_view(&past), pinned_stamp);
        }
        view_end(&view);
        test_pause_ms(round % 4 == 0); /* leaves the writer a core */
    }
    view_return_reader(reader);
    return NULL;
}

TEST(readers_see_each_job_whole_or_not_at_all)
{
    struct store_options options = store_default_options();
    options.folder.path = scratch_folder();
    struct error error;
    ck_assert_int_eq(store_open(&options, &store, &error), MINIKV_OK);
    sem_init(&job_done, 0, 0);
    run_job(JOB_COMMIT);

    pthread_t readers[READERS];
    for (size_t i = 0; i < READERS; i++) {
        ck_assert_int_eq(pthread_create(&readers[i], NULL, read_until_finished, NULL), 0);
    }
    for (int i = 1; i < JOBS; i++) {
        run_job(i % 400 == 0 ? JOB_COMPACT : i % 300 == 0 ? JOB_SYNC : JOB_COMMIT);
    }
    finished = true;
    for (size_t i = 0; i < READERS; i++) {
        pthread_join(readers[i], NULL);
    }
    ck_assert_int_eq(store_close(store, true, &error), MINIKV_OK);
}
