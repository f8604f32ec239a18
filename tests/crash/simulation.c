#include "tests/crash/simulation.h"

#include <assert.h>
#include <stdlib.h>

#include "engine/disk/file.h"
#include "tests/crash/allocation.h"
#include "tests/crash/workload.h"
#include "tests/support/fake_clock.h"

enum {
    GROUP_LIMIT = 3,
    GOAL_LIMIT = 4,
    TURN_LIMIT = 2000, /* a job that takes more is stuck */
    OPEN_ATTEMPT_LIMIT = 64,
    ROPE_SIZED = 5 * ENTRY_INLINE_LIMIT,
    ONE_SECOND_MS = 1000,
    TICK_MS = 100, /* how often the writer looks at the clock */
};

struct request {
    struct job job; /* first */
    struct simulation *simulation;
    bool waiting;
    uint64_t troubles_before;
    size_t state; /* that it leads to, or that its goal covers */
};

struct simulation {
    const struct plan *plan;
    struct verdict *verdict;
    struct rng rng;
    struct fake_clock clock;
    struct sim_disk *disk;
    struct store *store;
    struct workload workload;
    struct oracle oracle;
    struct history history;
    struct request goals[GOAL_LIMIT];
    uint64_t syncs_failed_before; /* this life */

    /* The crash that ends this life, once it has struck. The engine runs on to the end of the
     * action, and all that it does meanwhile is thrown away. */
    uint64_t steps_to_live;
    struct sim_disk *wreck;
    struct history history_at_wreck;
};

static bool is_logged(const struct simulation *simulation)
{
    return simulation->oracle.options.folder.logged;
}

static bool a_sync_has_failed(const struct simulation *simulation)
{
    return sim_disk_controls(simulation->disk)->syncs_failed != simulation->syncs_failed_before;
}

static uint64_t troubles(const struct simulation *simulation)
{
    return sim_disk_controls(simulation->disk)->faults_fired +
           (simulation->plan->fails_allocations ? allocation_failures() : 0);
}

/* Writes must resume as soon as the trouble is over, unless it has left the log in doubt. */
static bool may_fail(const struct simulation *simulation, const struct request *request)
{
    const bool lasting = request->job.goal != JOB_COMMIT || a_sync_has_failed(simulation) ||
                         (simulation->plan->fault.calls & SIM_TRUNCATE) != 0;
    return troubles(simulation) > (lasting ? 0 : request->troubles_before);
}

static void promise(struct history *history, size_t state, enum crash crash)
{
    if (crash == CRASH_POWER_CUT && state > history->survives_power_cut) {
        history->survives_power_cut = state;
    }
    history->survives_kill = state > history->survives_kill ? state : history->survives_kill;
}

static void examine(struct simulation *simulation, enum crash crash)
{
    simulation->oracle.now_ms = simulation->clock.wall_ms;
    oracle_examine(&simulation->oracle, simulation->disk, crash);
}

static void on_step(void *context)
{
    struct simulation *simulation = context;
    struct rng *rng = &simulation->oracle.rng;
    if (a_sync_has_failed(simulation)) { /* the kernel has dropped what it could not write */
        simulation->history.survives_kill = simulation->history.survives_power_cut;
    }
    if (simulation->wreck != NULL) {
        return;
    }
    if (simulation->plan->crash_odds != 0 && rng_one_in(rng, simulation->plan->crash_odds)) {
        examine(simulation, CRASH_POWER_CUT);
        if (rng_one_in(rng, 3)) {
            examine(simulation, CRASH_KILL);
        }
    }
    if (--simulation->steps_to_live == 0) {
        const enum crash crash = rng_one_in(rng, 2) ? CRASH_KILL : CRASH_POWER_CUT;
        simulation->wreck = oracle_crash(&simulation->oracle, simulation->disk, crash);
        *sim_disk_controls(simulation->wreck) = *sim_disk_controls(simulation->disk);
        simulation->history_at_wreck = simulation->history;
        simulation->history_at_wreck.survives_kill = oracle_promised(&simulation->history, crash);
    }
}

static void run_transaction(struct job *job, struct txn *txn)
{
    struct request *request = (struct request *)job;
    struct simulation *simulation = request->simulation;
    struct history *history = &simulation->history;
    assert(history->count < HISTORY_LIMIT);
    struct model *state = &history->states[history->count];
    *state = history->states[history->count - 1];
    const struct savepoint before = txn_save(txn);
    const char *surprise = workload_run(&simulation->workload, txn, state);
    if (surprise != NULL) {
        verdict_fail(simulation->verdict, "%s does not answer as the model does", surprise);
    }
    request->state = txn_changed_since(txn, before) ? history->count++ : 0;
}

static void check_backup(struct simulation *simulation, const char *name)
{
    const struct file_name path = file_name_format(SIMULATION_FOLDER "/%s", name);
    struct sim_disk *wreck = oracle_crash(&simulation->oracle, simulation->disk, CRASH_POWER_CUT);
    const struct bytes written = buffer_bytes(&sim_disk_file(simulation->disk, path.text)->cached);
    if (written.size == 0 ||
        !bytes_equal(written, buffer_bytes(&sim_disk_file(wreck, path.text)->cached))) {
        verdict_fail(simulation->verdict, "after a power cut, %s is not whole", name);
    }
    sim_disk_destroy(wreck);
}

static void finish(struct job *job, const struct job_result *result)
{
    struct request *request = (struct request *)job;
    struct simulation *simulation = request->simulation;
    struct history *history = &simulation->history;
    request->waiting = false;
    if (result->failure != NULL) {
        if (result->failure->status != MINIKV_CLOSED && !may_fail(simulation, request)) {
            verdict_fail(simulation->verdict, "a job fails: %s", result->failure->message);
        }
        if (job->goal == JOB_COMMIT) {
            history->count = history->acknowledged + 1;
            simulation->verdict->refused_writes++;
            examine(simulation, CRASH_KILL);
            examine(simulation, CRASH_POWER_CUT);
        }
        return;
    }
    if (job->goal == JOB_COMMIT && request->state > history->acknowledged) {
        history->acknowledged = request->state;
        if (is_logged(simulation)) {
            const bool always = simulation->oracle.options.settings.sync_mode == SYNC_ALWAYS;
            promise(history, request->state, always ? CRASH_POWER_CUT : CRASH_KILL);
        }
    } else if (job->goal == JOB_SYNC || job->goal == JOB_COMPACT) {
        promise(history, request->state, CRASH_POWER_CUT);
        simulation->verdict->compactions += job->goal == JOB_COMPACT;
    } else if (job->goal == JOB_BACKUP) {
        check_backup(simulation, result->file);
    }
    on_step(simulation); /* the promise has grown, though the disk has not changed */
}

static void submit(struct simulation *simulation, struct request *request, enum job_goal goal)
{
    *request = (struct request){
        .job = {.run = goal == JOB_COMMIT ? run_transaction : NULL, .done = finish, .goal = goal},
        .simulation = simulation,
        .waiting = true,
        .troubles_before = troubles(simulation),
        .state = goal == JOB_COMMIT ? 0 : simulation->history.acknowledged,
    };
    store_submit(simulation->store, &request->job);
}

static void take_a_turn(struct simulation *simulation)
{
    (void)store_step(simulation->store, rng_below(&simulation->rng, STORE_SNAPSHOT_HELPER + 1));
}

static void await(struct simulation *simulation, const struct request *request)
{
    for (int turn = 0; request->waiting; turn++) {
        assert(turn < TURN_LIMIT);
        take_a_turn(simulation);
    }
}

static void write_a_group(struct simulation *simulation)
{
    struct request requests[GROUP_LIMIT];
    const size_t count = rng_between(&simulation->rng, 1, GROUP_LIMIT);
    for (size_t i = 0; i < count; i++) {
        submit(simulation, &requests[i], JOB_COMMIT);
    }
    for (size_t i = 0; i < count; i++) {
        await(simulation, &requests[i]);
    }
}

/* Mostly it is left to go on among the writes that follow. */
static void start_a_goal(struct simulation *simulation)
{
    static const enum job_goal GOALS[] = {JOB_SYNC, JOB_SYNC, JOB_COMPACT, JOB_COMPACT, JOB_BACKUP};
    struct request *request = &simulation->goals[rng_below(&simulation->rng, GOAL_LIMIT)];
    await(simulation, request);
    submit(simulation, request, GOALS[rng_below(&simulation->rng, sizeof GOALS / sizeof GOALS[0])]);
    if (rng_one_in(&simulation->rng, 4)) {
        await(simulation, request);
    }
}

static void let_a_second_pass(struct simulation *simulation)
{
    for (int elapsed_ms = 0; elapsed_ms <= ONE_SECOND_MS; elapsed_ms += TICK_MS) {
        fake_clock_advance(&simulation->clock, TICK_MS);
        (void)store_step(simulation->store, STORE_WRITER);
        (void)store_step(simulation->store, STORE_SYNC_HELPER);
    }
    if (is_logged(simulation) && !a_sync_has_failed(simulation) &&
        simulation->oracle.options.settings.sync_mode == SYNC_EVERY_SECOND) {
        promise(&simulation->history, simulation->history.acknowledged, CRASH_POWER_CUT);
        on_step(simulation);
    }
}

static void act(struct simulation *simulation)
{
    const uint64_t dice = rng_below(&simulation->rng, 12);
    if (dice == 0) {
        let_a_second_pass(simulation);
    } else if (dice <= 2) {
        start_a_goal(simulation);
    } else {
        fake_clock_advance(&simulation->clock, (int64_t)rng_below(&simulation->rng, 150));
        write_a_group(simulation);
    }
    const size_t state = simulation->history.acknowledged;
    (void)oracle_identify(&simulation->oracle, simulation->store, state, state, "while it runs");
}

static bool choose(struct simulation *simulation, enum choice choice, uint64_t odds_of_yes_in_8)
{
    const bool by_seed = rng_below(&simulation->rng, 8) < odds_of_yes_in_8;
    return choice == CHOOSE_BY_SEED ? by_seed : choice == CHOOSE_YES;
}

static void choose_settings(struct simulation *simulation)
{
    struct rng *rng = &simulation->rng;
    struct store_options *options = &simulation->oracle.options;
    options->seed = rng_next(rng) | 1;
    options->compact_on_open = rng_one_in(rng, 8);
    options->settings.sync_mode = rng_below(rng, SYNC_ON_REQUEST + 1);
    options->settings.wal_max_size = rng_one_in(rng, 3) ? 4096 : 1024 * 1024;
    options->folder.filesystem = sim_disk_filesystem(simulation->disk);
    options->folder.logged = choose(simulation, simulation->plan->logged, 7);
    options->folder.compress = choose(simulation, simulation->plan->compressed, 2);
    options->folder.preallocate_bytes = rng_between(rng, 1, 4096);

    struct sim_controls *controls = sim_disk_controls(simulation->disk);
    controls->omission = simulation->plan->omission;
    controls->fitful = rng_one_in(rng, 6);
    controls->on_step = on_step;
    controls->context = simulation;
}

/* A fault may keep the store from opening, but only for as long as it lasts. */
static bool open_store(struct simulation *simulation)
{
    struct error error;
    for (int attempt = 0; attempt < OPEN_ATTEMPT_LIMIT; attempt++) {
        const uint64_t troubles_before = troubles(simulation);
        simulation->syncs_failed_before = sim_disk_controls(simulation->disk)->syncs_failed;
        if (store_open(&simulation->oracle.options, &simulation->store, &error) == MINIKV_OK) {
            return true;
        }
        if (troubles(simulation) == troubles_before || error.status == MINIKV_CORRUPT) {
            break;
        }
    }
    verdict_fail(simulation->verdict, "the store does not open: %s", error.message);
    return false;
}

static void close_store(struct simulation *simulation)
{
    struct error error;
    const bool save = simulation->plan->clean_ends || !rng_one_in(&simulation->rng, 4);
    if (store_close(simulation->store, save, &error) != MINIKV_OK) {
        if (troubles(simulation) == 0) {
            verdict_fail(simulation->verdict, "the store does not close: %s", error.message);
        }
    } else if (save || is_logged(simulation)) {
        promise(&simulation->history, simulation->history.acknowledged, CRASH_POWER_CUT);
    }
    on_step(simulation);
}

static void live(struct simulation *simulation)
{
    const struct plan *plan = simulation->plan;
    struct history *history = &simulation->history;
    simulation->steps_to_live =
        plan->clean_ends ? UINT64_MAX : rng_between(&simulation->rng, 1, 8 * plan->actions);
    choose_settings(simulation);
    if (!open_store(simulation)) {
        return;
    }
    const size_t found =
        oracle_identify(&simulation->oracle, simulation->store, history->survives_kill,
                        history->count - 1, "at a restart");
    history->states[0] = history->states[found];
    history->count = 1;
    history->acknowledged = history->survives_kill = history->survives_power_cut = 0;
    for (uint64_t i = 0; i < plan->actions && simulation->wreck == NULL; i++) {
        act(simulation);
    }
    close_store(simulation);
}

static void bury(struct simulation *simulation)
{
    if (sim_disk_open_handles(simulation->disk) != 0) {
        verdict_fail(simulation->verdict, "a file is left open");
    }
    if (simulation->wreck != NULL) {
        sim_disk_destroy(simulation->disk);
        simulation->disk = simulation->wreck;
        simulation->history = simulation->history_at_wreck;
        simulation->wreck = NULL;
    }
    fake_clock_advance(&simulation->clock, (int64_t)rng_below(&simulation->rng, 2000));
}

static void set_up(struct simulation *simulation, const struct plan *plan, struct verdict *verdict)
{
    memset(simulation, 0, sizeof *simulation);
    simulation->plan = plan;
    simulation->verdict = verdict;
    simulation->rng.state = plan->seed;
    struct rng *rng = &simulation->rng;
    fake_clock_init(&simulation->clock);
    simulation->disk = sim_disk_create(rng_next(rng));
    sim_disk_controls(simulation->disk)->fault = plan->fault;
    simulation->history.count = 1;
    simulation->workload = (struct workload){
        .rng = {rng_next(rng)},
        .largest_value = plan->largest_value != 0 ? plan->largest_value : ROPE_SIZED,
        .lacks_memory = plan->fails_allocations,
    };
    simulation->oracle = (struct oracle){.options = store_default_options(),
                                         .history = &simulation->history,
                                         .rng = {rng_next(rng)},
                                         .verdict = verdict};
    struct store_options *options = &simulation->oracle.options;
    options->stepped = true;
    options->clock = &simulation->clock.clock;
    options->folder.path = SIMULATION_FOLDER;
    if (choose(simulation, plan->encrypted, 2)) {
        options->folder.encryption_key_file = "key";
        sim_file_write(sim_disk_file(simulation->disk, "key"), 0,
                       bytes_of_text("thirty-two bytes make up one key"), false);
        sim_disk_settle(simulation->disk);
    }
}

void simulation_run(const struct plan *plan, struct verdict *verdict, struct remains *remains)
{
    struct simulation *simulation = allocation_resize(NULL, sizeof *simulation);
    set_up(simulation, plan, verdict);
    for (uint64_t life = 0; life < plan->lives && !verdict_has_failed(verdict); life++) {
        live(simulation);
        bury(simulation);
    }
    if (remains != NULL) {
        *remains = (struct remains){
            .faults_fired = sim_disk_controls(simulation->disk)->faults_fired,
            .disk = sim_disk_after_kill(simulation->disk, &simulation->rng),
            .options = simulation->oracle.options,
            .now_ms = simulation->clock.wall_ms,
            .state = simulation->history.states[simulation->history.acknowledged],
        };
    }
    sim_disk_destroy(simulation->disk);
    model_arena_free(&simulation->workload.arena);
    free(simulation);
}
