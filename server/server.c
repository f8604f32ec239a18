/* The main thread accepts connections, takes signals, and starts and stops the other threads.
 *
 * Ports come before the data, so that a taken one costs no load. Stopping goes the way a write
 * does: the listeners, the loops, the store; connections close last, with their final replies. */
#include "server/server.h"

#include <semaphore.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include "engine/rdb/first_start.h"
#include "server/allocator.h"
#include "server/commands/announce.h"
#include "server/commands/services.h"
#include "server/daemon.h"
#include "server/net/acceptor.h"
#include "server/scripting/scripts.h"
#include "server/supervisor.h"

enum {
    TICK_INTERVAL_MS = 100,
    /* For the log, listeners, data files and refused clients; and for each libuv loop. */
    RESERVED_DESCRIPTORS = 48,
    DESCRIPTORS_PER_LOOP = 4,
};

static const int handled_signals[] = {SIGTERM, SIGINT, SIGHUP};

enum {
    HANDLED_SIGNALS = sizeof handled_signals / sizeof handled_signals[0]
};

struct server {
    struct config *config;
    struct daemon daemon;
    struct supervisor supervisor;
    struct acceptor *acceptor;
    struct store *store;
    struct services *services;
    struct loop *loops[CONFIG_IO_THREADS_LIMIT];
    size_t loop_count;

    uv_loop_t uv;
    uv_signal_t signals[HANDLED_SIGNALS];
    uv_timer_t tick;
    uv_async_t stop_bell;
    _Atomic enum stop_mode stop_mode;

    alignas(CACHE_LINE_SIZE) struct runner writer;
    atomic_bool has_writer; /* the store may expire keys before `writer` is filled in */
};

static enum minikv_status fit_clients_to_descriptors(struct config *config, struct error *error)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0) {
        return MINIKV_OK;
    }
    const struct rlimit raised = {limit.rlim_max, limit.rlim_max};
    const uint64_t available =
        setrlimit(RLIMIT_NOFILE, &raised) == 0 ? limit.rlim_max : limit.rlim_cur;
    const uint64_t reserved = RESERVED_DESCRIPTORS +
                              DESCRIPTORS_PER_LOOP * config_startup(config)->io_threads +
                              acceptor_extra_descriptors(config_startup(config));
    if (available <= reserved) {
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "a limit of %ju open files leaves none for clients; raise it above %ju "
                         "(ulimit -n)",
                         (uintmax_t)available, (uintmax_t)reserved);
    }
    config_cap_clients(config, available - reserved);
    return MINIKV_OK;
}

static void on_signal(uv_signal_t *handle, int number)
{
    if (number == SIGHUP) {
        log_reopen();
        acceptor_reload(((struct server *)handle->data)->acceptor);
        return;
    }
    log_say(LOG_LEVEL_NOTICE, "Stopping on %s", number == SIGINT ? "SIGINT" : "SIGTERM");
    uv_stop(handle->loop);
}

static void on_stop_bell(uv_async_t *bell)
{
    uv_stop(bell->loop);
}

/* Any thread. */
static void request_stop(void *context, enum stop_mode mode)
{
    struct server *server = context;
    server->stop_mode = mode;
    uv_async_send(&server->stop_bell);
}

static void on_tick(uv_timer_t *timer)
{
    struct server *server = timer->data;
    services_tick(server->services);
    supervisor_tick(&server->supervisor, server->store);
}

static void on_recovery_progress(void *context, uint64_t bytes_done, uint64_t bytes_total)
{
    supervisor_loading(&((struct server *)context)->supervisor, bytes_done, bytes_total);
}

/* A signal that comes while the data loads takes effect once it has loaded. */
static enum minikv_status handle_signals(struct server *server, struct error *error)
{
    /* A closed pipe and a file-size limit are errors to report, not reasons to die. */
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);

    int code = uv_async_init(&server->uv, &server->stop_bell, on_stop_bell);
    for (size_t i = 0; i < HANDLED_SIGNALS && code == 0; i++) {
        code = uv_signal_init(&server->uv, &server->signals[i]);
        server->signals[i].data = server;
        if (code == 0) {
            code = uv_signal_start(&server->signals[i], on_signal, handled_signals[i]);
        }
    }
    return code == 0 ? MINIKV_OK : error_system(error, -code, "cannot handle signals");
}

/* On the writer. */
static void on_key_removed(void *context, uint8_t database, struct bytes key,
                           enum removal_cause cause, uint64_t sequence)
{
    struct server *server = context;
    if (server->has_writer) {
        announce_removal(&server->writer, database, key, cause, sequence);
    }
}

static enum minikv_status open_store(struct server *server, struct error *error)
{
    struct store_options options = config_store_options(server->config);
    options.hooks.context = server;
    options.hooks.recovery_progress = on_recovery_progress;
    options.hooks.key_removed = on_key_removed;
    options.hooks.measure_memory = allocator_measure;
    allocator_start();
    const char *redis_file = config_startup(server->config)->redis_file;
    if (rdb_prepare_first_start(&options, redis_file, error) != MINIKV_OK ||
        store_open(&options, &server->store, error) != MINIKV_OK) {
        return error->status;
    }
    struct services *services = services_create(server->config, server->store);
    if (services == NULL) {
        return error_no_memory(error);
    }
    services->stop = request_stop;
    services->stop_context = server;
    server->services = services;
    server->writer.services = services;
    server->writer.stats = &services->stats[services->loop_count];
    server->has_writer = true;
    return MINIKV_OK;
}

static enum minikv_status start_loops(struct server *server, struct error *error)
{
    struct services *services = server->services;
    for (size_t i = 0; i < services->loop_count; i++) {
        if (loop_start(services, &services->stats[i], &server->writer, &server->loops[i], error) !=
            MINIKV_OK) {
            return error->status;
        }
        server->loop_count++;
    }
    return acceptor_start(server->acceptor, &server->uv, services, server->loops, error);
}

static enum minikv_status start(struct server *server, struct error *error)
{
    const struct config_startup *startup = config_startup(server->config);
    if (handle_signals(server, error) != MINIKV_OK ||
        acceptor_open(startup, &server->acceptor, error) != MINIKV_OK ||
        open_store(server, error) != MINIKV_OK || start_loops(server, error) != MINIKV_OK) {
        return error->status;
    }
    uv_timer_init(&server->uv, &server->tick);
    server->tick.data = server;
    uv_timer_start(&server->tick, on_tick, TICK_INTERVAL_MS, TICK_INTERVAL_MS);

    log_say(LOG_LEVEL_NOTICE, "Ready to accept connections: MiniKV %s with %zu reader loop%s",
            MINIKV_VERSION, server->loop_count, server->loop_count == 1 ? "" : "s");
    daemon_ready(&server->daemon, startup->pid_file);
    supervisor_ready(&server->supervisor, server->store);
    return MINIKV_OK;
}

struct barrier {
    struct job job;
    sem_t passed;
};

static void pass_barrier(struct job *job, const struct job_result *result)
{
    (void)result;
    sem_post(&CONTAINER_OF(job, struct barrier, job)->passed);
}

/* Returns once the writer has run every job so far. */
static void wait_for_writer(struct store *store)
{
    struct barrier barrier = {.job = {.done = pass_barrier, .goal = JOB_COMMIT}};
    sem_init(&barrier.passed, 0, 0);
    store_submit(store, &barrier.job);
    while (sem_wait(&barrier.passed) != 0) {
        /* a signal interrupted it */
    }
    sem_destroy(&barrier.passed);
}

static enum minikv_status close_store(struct server *server, struct error *error)
{
    wait_for_writer(server->store);
    if (server->services != NULL) {
        services_stop(server->services);
    }
    struct config_settings settings = {0};
    config_refresh(server->config, &settings);
    const enum stop_mode mode = server->stop_mode;
    const bool save =
        mode == STOP_SAVE || (mode == STOP_DEFAULT && services_save_on_stop(&settings.store));
    return store_close(server->store, save, error);
}

/* Undoes as much as `start` did. */
static enum minikv_status stop(struct server *server, struct error *error)
{
    if (server->services != NULL) {
        scripts_wind_down(server->services->scripts, true);
    }
    if (server->acceptor != NULL) {
        acceptor_stop(server->acceptor);
    }
    for (size_t i = 0; i < server->loop_count; i++) {
        loop_stop(server->loops[i]);
    }
    const enum minikv_status status =
        server->store != NULL ? close_store(server, error) : MINIKV_OK;
    daemon_finish(&server->daemon);
    for (size_t i = 0; i < server->loop_count; i++) {
        loop_destroy(server->loops[i]);
    }
    runner_free(&server->writer);
    services_destroy(server->services);

    /* Closing the handles restores the signals' defaults, and a repeated one would end the process
     * with a status that says it was killed. */
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    loop_close_uv(&server->uv);
    acceptor_free(server->acceptor);
    return status;
}

enum minikv_status server_run(struct config *config, struct error *error)
{
    struct server server = {.config = config};
    supervisor_start(&server.supervisor, config_startup(config)->supervision);
    /* systemd would take the exit of the first process for the end of the service. */
    const bool detach = config_startup(config)->daemonize && !server.supervisor.present;
    if (fit_clients_to_descriptors(config, error) != MINIKV_OK ||
        (detach && daemon_detach(&server.daemon, error) != MINIKV_OK)) {
        return error->status;
    }
    const int code = uv_loop_init(&server.uv);
    if (code != 0) {
        return error_system(error, -code, "cannot start the main loop");
    }
    if (start(&server, error) != MINIKV_OK) {
        struct error ignored; /* the first failure is the cause */
        stop(&server, &ignored);
        return error->status;
    }
    uv_run(&server.uv, UV_RUN_DEFAULT);
    supervisor_stopping(&server.supervisor);
    if (stop(&server, error) != MINIKV_OK) {
        return error_wrap(error, "could not stop cleanly");
    }
    log_say(LOG_LEVEL_NOTICE, "Stopped");
    return MINIKV_OK;
}
