#include "tests/fuzz/local_client.h"

#undef NDEBUG
#include <assert.h>
#include <stdlib.h>

#include "server/commands/announce.h"

static void travel(struct job *job, struct txn *txn)
{
    struct local_client *client = (struct local_client *)job;
    const struct savepoint start = txn_save(txn);
    runner_start_job(&client->writer);
    runner_travel(&client->writer, client->pipeline, &client->session, txn);
    client->is_failing = (client->failures & 1) != 0;
    client->failures >>= 1;
    if (client->is_failing) {
        txn_rollback(txn, start);
    }
}

static void finish(struct job *job, const struct job_result *result)
{
    static const struct error full = {.status = MINIKV_IO, .message = "the disk is full"};
    struct local_client *client = (struct local_client *)job;
    const struct job_result failed = {.failure = &full};
    const struct job_result *outcome = client->is_failing ? &failed : result;
    if (outcome->failure == NULL) {
        announce_events(&client->writer);
    } else {
        events_clear(&client->writer.events);
    }
    runner_note_outcome(client->pipeline, outcome);
    client->is_done = true;
}

static void run_job(struct local_client *client, struct job job)
{
    struct store *store = client->loop.services->store;
    client->job = job;
    client->is_failing = false;
    client->is_done = false;
    store_submit(store, &client->job);
    while (!client->is_done) {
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
static size_t drain(struct local_client *client)
{
    struct reply *reply = &client->pipeline->reply;
    struct buffer *output = &client->output;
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

static void take_turn(struct local_client *client)
{
    struct pipeline *pipeline = client->pipeline;
    runner_refresh(&client->loop);
    enum progress progress = PROGRESS_SLICING;
    while (progress == PROGRESS_SLICING) {
        progress = runner_advance(&client->loop, pipeline, &client->session);
    }
    if (progress == PROGRESS_NEEDS_WRITER) {
        run_job(client, (struct job){.run = travel, .done = finish});
        runner_settle_trip(&client->loop, pipeline, &client->session);
    } else if (progress == PROGRESS_NEEDS_GOAL) {
        run_job(client, (struct job){.done = finish, .goal = pipeline->suspension.goal});
        runner_finish_wait(&client->loop, pipeline, &client->session);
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

void local_client_send(struct local_client *client, struct bytes input)
{
    struct pipeline *pipeline = client->pipeline;
    assert(buffer_append(&pipeline->input, input));
    pipeline_received(pipeline, 0);
    while (pipeline_has_work(pipeline) && client->session.state == SESSION_OPEN) {
        const size_t first = pipeline->next < pipeline->count ? pipeline->next : 0;
        const bool was_subscriber = client->session.subscriber != NULL;
        take_turn(client);
        if (pipeline->reply.failed) {
            return;
        }
        const size_t replies = drain(client);
        const size_t requests = pipeline->next - first;
        assert(replies == requests || client->session.state != SESSION_OPEN ||
               (replies > requests && (was_subscriber || has_subscribing(pipeline, first))));
    }
}

static void ignore_ring(void *session)
{
    (void)session;
}

void local_client_connect(struct local_client *client, struct services *services)
{
    *client = (struct local_client){
        .loop = {.services = services,
                 .stats = &services->stats[0],
                 .reader = view_take_reader(services->store)},
        .writer = {.services = services, .stats = &services->stats[1]},
        .session.ring = ignore_ring,
        .pipeline = pipeline_create(),
    };
    session_start(&client->session, true);
    clients_add(services->clients, &client->session, 2);
}

void local_client_close(struct local_client *client)
{
    clients_remove(client->loop.services->clients, &client->session);
    session_free(&client->session);
    pipeline_destroy(client->pipeline);
    buffer_free(&client->output);
    runner_free(&client->loop);
    runner_free(&client->writer);
    view_return_reader(client->loop.reader);
}

struct config *local_config_load(char *options)
{
    char *arguments[32];
    int count = 0;
    for (char *word; (word = strsep(&options, " ")) != NULL; count++) {
        assert((size_t)count < sizeof arguments / sizeof arguments[0]);
        arguments[count] = word;
    }
    struct error error;
    struct config *config = NULL;
    assert(config_load(count, arguments, &config, &error) == MINIKV_OK);
    log_set_level(LOG_LEVEL_NOTHING);
    return config;
}
