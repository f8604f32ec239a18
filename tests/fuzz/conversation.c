#include "tests/fuzz/conversation.h"

#undef NDEBUG
#include <assert.h>
#include <stdlib.h>

#include "server/commands/announce.h"
#include "server/commands/session.h"

struct bench {
    struct job job; /* first, so that a job is its bench */
    struct runner loop;
    struct runner writer;
    struct session session;
    struct pipeline *pipeline;
    uint8_t failures; /* a bit for each trip to come */
    bool is_failing;
    bool is_done;
    struct buffer output;
};

static void travel(struct job *job, struct txn *txn)
{
    struct bench *bench = (struct bench *)job;
    const struct savepoint start = txn_save(txn);
    runner_refresh(&bench->writer);
    runner_travel(&bench->writer, bench->pipeline, &bench->session, txn);
    bench->is_failing = (bench->failures & 1) != 0;
    bench->failures >>= 1;
    if (bench->is_failing) {
        txn_rollback(txn, start);
        events_clear(&bench->writer.events);
    }
}

static void finish(struct job *job, const struct job_result *result)
{
    static const struct error full = {.status = MINIKV_IO, .message = "the disk is full"};
    struct bench *bench = (struct bench *)job;
    const struct job_result failed = {.failure = &full};
    announce_events(&bench->writer);
    runner_note_outcome(bench->pipeline, bench->is_failing ? &failed : result);
    bench->is_done = true;
}

static void run_job(struct bench *bench, struct job job)
{
    struct store *store = bench->loop.services->store;
    bench->job = job;
    bench->is_failing = false;
    bench->is_done = false;
    store_submit(store, &bench->job);
    while (!bench->is_done) {
        store_step(store, STORE_WRITER);
    }
}

/* The size of the reply that `text` starts with. */
static size_t measure(struct bytes text)
{
    size_t size = 0;
    for (long long values = 1; values > 0; values--) {
        assert(size < text.size);
        const char *line = (const char *)text.data + size;
        const char *end = memchr(line, '\r', text.size - size);
        assert(end != NULL && end[1] == '\n' && memchr(line, '\n', (size_t)(end - line)) == NULL);
        size += (size_t)(end - line) + 2;
        const long long number = strchr("$=*~%>", *line) != NULL ? strtoll(line + 1, NULL, 10) : -1;
        if (number < 0) {
            assert(*line != '\0' && strchr("+-:_#,($*", *line) != NULL);
        } else if (*line == '$' || *line == '=') {
            size += (size_t)number + 2;
            assert(size <= text.size && memcmp(text.data + size - 2, "\r\n", 2) == 0);
        } else {
            values += *line == '%' ? 2 * number : number;
        }
    }
    return size;
}

/* Takes the replies, and returns how many there were. */
static size_t drain(struct bench *bench)
{
    struct reply *reply = &bench->pipeline->reply;
    struct buffer *output = &bench->output;
    output->size = 0;
    for (struct iovec vector; reply_gather(reply, &vector, 1) == 1;) {
        assert(buffer_append(output, bytes_of(vector.iov_base, vector.iov_len)));
        reply_consume(reply, vector.iov_len);
    }
    size_t count = 0;
    for (size_t offset = 0; offset < output->size; count++) {
        offset += measure(bytes_of(output->data + offset, output->size - offset));
    }
    return count;
}

static void take_turn(struct bench *bench)
{
    struct pipeline *pipeline = bench->pipeline;
    runner_refresh(&bench->loop);
    enum progress progress = PROGRESS_SLICING;
    while (progress == PROGRESS_SLICING) {
        progress = runner_advance(&bench->loop, pipeline, &bench->session);
    }
    if (progress == PROGRESS_NEEDS_WRITER) {
        run_job(bench, (struct job){.run = travel, .done = finish});
        runner_settle_trip(&bench->loop, pipeline, &bench->session);
    } else if (progress == PROGRESS_NEEDS_GOAL) {
        run_job(bench, (struct job){.done = finish, .goal = pipeline->suspension.goal});
        runner_finish_wait(&bench->loop, pipeline, &bench->session);
    }
}

static bool has_subscribing(const struct pipeline *pipeline, size_t first)
{
    for (size_t i = first; i < pipeline->next; i++) {
        const struct table_row *row = pipeline_request(pipeline, i)->row;
        if (row != NULL && strstr(row->full_name, "subscribe") != NULL) {
            return true;
        }
    }
    return false;
}

static void converse(struct bench *bench, struct bytes input)
{
    struct pipeline *pipeline = bench->pipeline;
    assert(buffer_append(&pipeline->input, input));
    pipeline_received(pipeline, 0);
    while (pipeline_has_work(pipeline) && bench->session.state == SESSION_OPEN) {
        const size_t first = pipeline->next < pipeline->count ? pipeline->next : 0;
        const bool was_subscriber = bench->session.subscriber != NULL;
        take_turn(bench);
        if (pipeline->reply.failed) {
            return;
        }
        const size_t replies = drain(bench);
        const size_t requests = pipeline->next - first;
        assert(replies == requests || bench->session.state != SESSION_OPEN ||
               (replies > requests && (was_subscriber || has_subscribing(pipeline, first))));
    }
}

static void ignore_stop(void *context, enum stop_mode mode)
{
    (void)context;
    (void)mode;
}

static void ignore_ring(void *session)
{
    (void)session;
}

static void serve(struct services *services, uint8_t failures, struct bytes requests)
{
    struct bench bench = {
        .loop = {services, &services->stats[0], view_take_reader(services->store), {0}, {0}},
        .writer = {services, &services->stats[1], NULL, {0}, {0}},
        .session.ring = ignore_ring,
        .pipeline = pipeline_create(),
        .failures = failures,
    };
    services->stop = ignore_stop;
    session_start(&bench.session, true);
    clients_add(services->clients, &bench.session, 1);

    converse(&bench, requests);

    clients_remove(services->clients, &bench.session);
    session_free(&bench.session);
    pipeline_destroy(bench.pipeline);
    buffer_free(&bench.output);
    runner_free(&bench.loop);
    runner_free(&bench.writer);
    view_return_reader(bench.loop.reader);
}

static struct config *load_config(void)
{
    char options[][24] = {"--appendonly",
                          "no",
                          "--save",
                          "",
                          "--io-threads",
                          "1",
                          "--loglevel",
                          "nothing",
                          "--max-value-size",
                          "64kb",
                          "--script-time-limit",
                          "20",
                          "--script-memory-limit",
                          "4mb"};
    char *arguments[sizeof options / sizeof options[0]];
    const int count = sizeof arguments / sizeof arguments[0];
    for (int i = 0; i < count; i++) {
        arguments[i] = options[i];
    }
    struct error error;
    struct config *config = NULL;
    assert(config_load(count, arguments, &config, &error) == MINIKV_OK);
    log_set_level(LOG_LEVEL_NOTHING);
    return config;
}

void conversation_run(uint8_t failures, struct bytes requests)
{
    struct config *config = load_config();
    struct store_options options = config_store_options(config);
    options.stepped = true;
    options.seed = 1;
    struct error error;
    struct store *store = NULL;
    assert(store_open(&options, &store, &error) == MINIKV_OK);
    struct services *services = services_create(config, store);

    serve(services, failures, requests);

    services_stop(services);
    assert(store_close(store, false, &error) == MINIKV_OK);
    services_destroy(services);
    config_free(config);
}
