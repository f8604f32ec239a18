/* Deadlines, when the wall clock is set back or forward around a restart. */
#include "engine/store/store.h"
#include "engine/store/txn.h"
#include "tests/crash/sim_disk.h"
#include "tests/support/fake_clock.h"
#include "tests/support/test.h"

enum {
    HOUR_MS = 3600 * 1000
};

struct scene {
    struct job job; /* first */
    struct fake_clock clock;
    struct rng rng;
    struct sim_disk *disk;
    struct store *store;
    bool logged;

    const char *key; /* what the job does */
    bool creates;
    int64_t ttl_ms;
    bool done;
};

static void open_store(struct scene *scene)
{
    struct store_options options = store_default_options();
    options.stepped = true;
    options.clock = &scene->clock.clock;
    options.settings.sync_mode = SYNC_ALWAYS;
    options.folder.path = "data";
    options.folder.logged = scene->logged;
    options.folder.filesystem = sim_disk_filesystem(scene->disk);
    struct error error;
    ck_assert_msg(store_open(&options, &scene->store, &error) == MINIKV_OK, "%s", error.message);
}

static void close_store(struct scene *scene)
{
    struct error error;
    ck_assert_msg(store_close(scene->store, true, &error) == MINIKV_OK, "%s", error.message);
}

static void end_scene(void *context)
{
    struct scene *scene = context;
    close_store(scene);
    sim_disk_destroy(scene->disk);
}

static struct scene *start_scene(bool logged)
{
    static struct scene scene;
    scene = (struct scene){.disk = sim_disk_create(1), .logged = logged};
    fake_clock_init(&scene.clock);
    open_store(&scene);
    test_defer(end_scene, &scene);
    return &scene;
}

static void write_key(struct job *job, struct txn *txn)
{
    const struct scene *scene = (struct scene *)job;
    const struct bytes key = bytes_of_text(scene->key);
    const int64_t deadline_ms =
        scene->ttl_ms == 0 ? NO_DEADLINE : txn_view(txn)->now_ms + scene->ttl_ms;
    ck_assert_int_eq(scene->creates ? txn_set(txn, 0, key, MINIKV_TYPE_BLOB, key, deadline_ms)
                                    : txn_set_deadline(txn, 0, key, deadline_ms),
                     MINIKV_OK);
}

static void note_done(struct job *job, const struct job_result *result)
{
    ck_assert_ptr_null(result->failure);
    ((struct scene *)job)->done = true;
}

static void run(struct scene *scene, struct job job)
{
    scene->job = job;
    scene->done = false;
    store_submit(scene->store, &scene->job);
    for (unsigned turn = 0; !scene->done; turn++) {
        store_step(scene->store, turn % (STORE_SNAPSHOT_HELPER + 1));
    }
}

/* A `ttl_ms` of 0 is none. */
static void put(struct scene *scene, const char *key, bool creates, int64_t ttl_ms)
{
    scene->key = key;
    scene->creates = creates;
    scene->ttl_ms = ttl_ms;
    run(scene, (struct job){.run = write_key, .done = note_done});
}

static bool has(const struct scene *scene, const char *key)
{
    struct reader *reader = view_take_reader(scene->store);
    struct view view;
    view_open(&view, scene->store, reader);
    const bool found = view_peek(&view, 0, bytes_of_text(key)) != NULL;
    view_end(&view);
    view_return_reader(reader);
    return found;
}

static void let_the_writer_work(struct scene *scene)
{
    fake_clock_advance(&scene->clock, 100);
    while (store_step(scene->store, STORE_WRITER)) {
    }
}

enum ending {
    SHUTDOWN,
    SHUTDOWN_WITHOUT_A_LOG,
    KILL,
    POWER_CUT,
    ENDINGS,
};

static void restart(struct scene *scene, enum ending ending, int64_t step_ms)
{
    struct sim_disk *wreck = ending == KILL ? sim_disk_after_kill(scene->disk, &scene->rng)
                             : ending == POWER_CUT
                                 ? sim_disk_after_power_cut(scene->disk, &scene->rng)
                                 : NULL;
    close_store(scene);
    if (wreck != NULL) {
        sim_disk_destroy(scene->disk);
        scene->disk = wreck;
    }
    fake_clock_step(&scene->clock, step_ms);
    open_store(scene);
}

TEST_LOOP(a_key_that_has_expired_stays_gone_when_the_clock_is_set_back_for_a_restart, ENDINGS)
{
    struct scene *scene = start_scene(_i != SHUTDOWN_WITHOUT_A_LOG);
    put(scene, "brief", true, 1000);
    put(scene, "lasting", true, HOUR_MS);
    fake_clock_advance(&scene->clock, 2000);
    ck_assert(!has(scene, "brief"));
    if (_i == KILL) {
        let_the_writer_work(scene);
    } else if (_i == POWER_CUT) {
        put(scene, "synced", true, 0);
    }
    for (int restarts = 0; restarts < 2; restarts++) {
        restart(scene, _i, -HOUR_MS);
        ck_assert(!has(scene, "brief") && has(scene, "lasting"));
        let_the_writer_work(scene);
        ck_assert(!has(scene, "brief") && has(scene, "lasting"));
    }
}

TEST_LOOP(a_key_that_has_expired_stays_gone_when_the_clock_is_set_back_while_it_runs, ENDINGS)
{
    struct scene *scene = start_scene(_i != SHUTDOWN_WITHOUT_A_LOG);
    put(scene, "brief", true, 1000);
    run(scene, (struct job){.done = note_done, .goal = JOB_COMPACT});
    fake_clock_step(&scene->clock, HOUR_MS);
    ck_assert(!has(scene, "brief"));
    fake_clock_step(&scene->clock, -2 * HOUR_MS);
    ck_assert(!has(scene, "brief"));
    put(scene, "later", true, 1000);
    ck_assert(!has(scene, "brief"));
    restart(scene, _i, 0);
    ck_assert(!has(scene, "brief"));
    let_the_writer_work(scene);
    ck_assert(!has(scene, "brief"));
    ck_assert(has(scene, "later"));
}

TEST_LOOP(a_late_restart_keeps_a_key_whose_deadline_was_put_off_or_removed, 2 * ENDINGS)
{
    const enum ending ending = _i % ENDINGS;
    struct scene *scene = start_scene(ending != SHUTDOWN_WITHOUT_A_LOG);
    put(scene, "extended", true, 1000);
    put(scene, "persisted", true, 1000);
    put(scene, "left", true, 1000);
    if (_i >= ENDINGS) {
        run(scene, (struct job){.done = note_done, .goal = JOB_COMPACT});
    }
    put(scene, "extended", false, 2 * HOUR_MS);
    put(scene, "persisted", false, 0);
    restart(scene, ending, HOUR_MS);
    let_the_writer_work(scene);
    ck_assert(has(scene, "extended") && has(scene, "persisted") && !has(scene, "left"));
    restart(scene, ending, 2 * HOUR_MS);
    ck_assert(!has(scene, "extended") && has(scene, "persisted"));
}
