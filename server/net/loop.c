#include "server/net/loop.h"

#include <stdlib.h>

#include "server/commands/services.h"
#include "server/net/connection.h"
#include "server/net/handoff.h"

enum {
    SWEEP_INTERVAL_MS = 1000
};

static void do_nothing(uv_idle_t *idle)
{
    (void)idle;
}

static void serve_ready(struct loop *loop)
{
    struct connection *next = loop->ready.first;
    loop->ready = (struct line){0};
    while (next != NULL) {
        struct connection *connection = next;
        next = connection->next_in_line;
        connection_serve(connection);
    }
}

static void before_sleep(uv_prepare_t *prepare)
{
    struct loop *loop = prepare->data;
    handoff_depart(loop);
    if (loop->ready.first != NULL) {
        serve_ready(loop);
        handoff_depart(loop);
    }
    if (loop->ready.first != NULL) {
        uv_idle_start(&loop->stay_awake, do_nothing);
    } else {
        uv_idle_stop(&loop->stay_awake);
    }
}

/* `visit` may close the connection. */
static void visit_connections(struct loop *loop, void (*visit)(struct connection *connection))
{
    for (struct connection *next = loop->connections; next != NULL;) {
        struct connection *connection = next;
        next = connection->next;
        visit(connection);
    }
}

static void sweep(uv_timer_t *timer)
{
    struct loop *loop = timer->data;
    runner_refresh(&loop->runner);
    mailbox_deliver(&loop->mailbox);
    visit_connections(loop, connection_review);
    spares_free(&loop->spares);
}

static void *run(void *context)
{
    struct loop *loop = context;
    pthread_setname_np(pthread_self(), "minikv-loop");
    uv_run(&loop->uv, UV_RUN_DEFAULT);

    handoff_depart(loop);
    visit_connections(loop, connection_cancel_long_read);
    view_return_reader(loop->runner.reader);
    loop->has_stopped = true;
    return NULL;
}

static void close_handle(uv_handle_t *handle, void *context)
{
    (void)context;
    if (!uv_is_closing(handle)) {
        uv_close(handle, NULL);
    }
}

void loop_close_uv(uv_loop_t *uv)
{
    uv_walk(uv, close_handle, NULL);
    uv_run(uv, UV_RUN_DEFAULT);
    uv_loop_close(uv);
}

/* Returns libuv's error, which is a negated errno, or 0. */
static int launch(struct loop *loop)
{
    int code = uv_loop_init(&loop->uv);
    if (code != 0) {
        return code;
    }
    uv_prepare_init(&loop->uv, &loop->before_sleep);
    uv_idle_init(&loop->uv, &loop->stay_awake);
    uv_timer_init(&loop->uv, &loop->sweep);
    loop->before_sleep.data = loop;
    loop->sweep.data = loop;
    uv_prepare_start(&loop->before_sleep, before_sleep);
    uv_timer_start(&loop->sweep, sweep, SWEEP_INTERVAL_MS, SWEEP_INTERVAL_MS);

    code = mailbox_open(&loop->mailbox, &loop->uv);
    if (code == 0) {
        code = -pthread_create(&loop->thread, NULL, run, loop);
    }
    if (code != 0) {
        loop_close_uv(&loop->uv);
    }
    return code;
}

enum minikv_status loop_start(struct services *services, struct thread_stats *stats,
                              struct runner *writer, struct loop **started, struct error *error)
{
    struct loop *loop = calloc(1, sizeof *loop);
    if (loop == NULL) {
        return error_no_memory(error);
    }
    loop->writer = writer;
    loop->runner.services = services;
    loop->runner.stats = stats;
    loop->runner.reader = view_take_reader(services->store);
    if (loop->runner.reader == NULL) {
        free(loop);
        return error_set(error, MINIKV_BUSY, "the store has no reader left; lower io-threads");
    }
    const int code = launch(loop);
    if (code != 0) {
        view_return_reader(loop->runner.reader);
        free(loop);
        return error_system(error, -code, "cannot start a reader loop");
    }
    *started = loop;
    return MINIKV_OK;
}

static void stop(struct task *task)
{
    uv_stop(&CONTAINER_OF(task, struct loop, stop)->uv);
}

void loop_stop(struct loop *loop)
{
    loop->stop.run = stop;
    mailbox_post(&loop->mailbox, &loop->stop);
    pthread_join(loop->thread, NULL);
}

void loop_destroy(struct loop *loop)
{
    mailbox_deliver(&loop->mailbox);
    visit_connections(loop, connection_close_at_exit);
    spares_free(&loop->spares);
    loop_close_uv(&loop->uv);
    runner_free(&loop->runner);
    free(loop);
}
