/* How many of the jobs that wait share one commit, and where their versions come from. */
#include "engine/index/version_pool.h"
#include "tests/support/scratch.h"
#include "tests/unit/rig.h"

enum {
    JOBS = 10,
    WRITES_PER_JOB = 50,
    MORE_THAN_A_BLOCK = 10000,
};

static int jobs_done;

static void write_some(struct job *job, struct txn *txn)
{
    (void)job;
    for (int key = 0; key < WRITES_PER_JOB; key++) {
        txn_begin(txn);
        ck_assert_int_eq(
            txn_set(txn, 0, bytes_of(&key, sizeof key), MINIKV_TYPE_BLOB, LITERAL("v"), 0),
            MINIKV_OK);
    }
}

static void count_done(struct job *job, const struct job_result *result)
{
    (void)job;
    ck_assert_ptr_null(result->failure);
    jobs_done++;
}

static int jobs_in_first_group(enum sync_mode mode)
{
    struct rig rig;
    struct job jobs[JOBS];
    rig_init(&rig, scratch_folder());
    rig.options.settings.sync_mode = mode;
    rig_open(&rig);
    jobs_done = 0;
    for (size_t i = 0; i < JOBS; i++) {
        jobs[i] = (struct job){.run = write_some, .done = count_done};
        store_submit(rig.store, &jobs[i]);
    }
    store_step(rig.store, STORE_WRITER);
    const int first = jobs_done;
    rig_idle(&rig, 100);
    ck_assert_int_eq(jobs_done, JOBS);
    rig_close(&rig);
    return first;
}

TEST(all_who_wait_share_one_sync)
{
    ck_assert_int_eq(jobs_in_first_group(SYNC_ALWAYS), JOBS);
}

TEST(without_a_sync_the_first_jobs_do_not_wait_for_the_last)
{
    ck_assert_int_eq(jobs_in_first_group(SYNC_ON_REQUEST), 3);
}

static struct version *take(struct version_pool *pool)
{
    ck_assert(version_pool_reserve(pool));
    return version_pool_take(pool);
}

TEST(versions_lie_together_again_after_many_were_kept)
{
    static struct version *kept[MORE_THAN_A_BLOCK];
    struct version_pool pool = {0};
    for (size_t i = 0; i < MORE_THAN_A_BLOCK; i++) {
        kept[i] = take(&pool);
    }
    ck_assert(version_pool_reserve(&pool)); /* and never taken, which must not leak */
    for (size_t i = 0; i < MORE_THAN_A_BLOCK; i++) {
        version_pool_give_back(&pool, kept[i * 7 % MORE_THAN_A_BLOCK]);
    }
    for (size_t i = 0; i < pool.used; i++) {
        kept[i] = take(&pool);
        ck_assert_uint_lt((uintptr_t)kept[i] - (uintptr_t)pool.block, pool.used * sizeof **kept);
    }
    for (size_t i = 0; i < pool.used; i++) {
        version_pool_give_back(&pool, kept[i]);
    }
    version_pool_destroy(&pool);
}
