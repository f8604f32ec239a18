#include "server/net/transfer.h"

#include "server/commands/services.h"

enum {
    TURN_INPUT_LIMIT = 1024 * 1024, /* bytes, before other clients get a turn */
    TURN_OUTPUT_LIMIT = 4 * 1024 * 1024,
    SEND_VECTOR_LIMIT = 512,
    GUEST_INPUT_LIMIT = 256 * 1024,
};

size_t transfer_input_allowance(const struct connection *connection)
{
    const struct config_settings *settings = &connection->loop->runner.settings;
    const size_t limit = dispatch_is_guest(&connection->session, settings)
                             ? GUEST_INPUT_LIMIT
                             : settings->query_buffer_limit;
    const size_t backlog = pipeline_backlog(connection->pipeline);
    return backlog < limit ? limit - backlog : 0;
}

bool transfer_receive(struct connection *connection)
{
    struct pipeline *pipeline = connection->pipeline;
    size_t allowed = transfer_input_allowance(connection);
    allowed = allowed < TURN_INPUT_LIMIT ? allowed : TURN_INPUT_LIMIT;

    while (allowed > 0) {
        size_t room = 0;
        uint8_t *data = pipeline_input_room(pipeline, &room);
        if (data == NULL) {
            return false;
        }
        room = room < allowed ? room : allowed;
        const ssize_t size = transport_receive(connection->transport, data, room);
        connection_count(connection, STAT_SOCKET_READS, 1);
        if (size <= 0) {
            connection->has_input_ended = size != SOCKET_WOULD_BLOCK;
            break;
        }
        pipeline_received(pipeline, (size_t)size);
        connection_count(connection, STAT_INPUT_BYTES, (size_t)size);
        connection_note_activity(connection);
        allowed = (size_t)size < room ? 0 : allowed - room;
    }
    return true;
}

bool transfer_send(struct connection *connection)
{
    struct reply *reply = &connection->pipeline->reply;
    for (size_t total = 0; reply_pending(reply) > 0 && total < TURN_OUTPUT_LIMIT;) {
        struct iovec vectors[SEND_VECTOR_LIMIT];
        const size_t vector_count = reply_gather(reply, vectors, SEND_VECTOR_LIMIT);
        const ssize_t size = transport_send(connection->transport, vectors, vector_count);
        connection_count(connection, STAT_SOCKET_WRITES, 1);
        if (size < 0) {
            return size == SOCKET_WOULD_BLOCK;
        }
        reply_consume(reply, (size_t)size);
        connection_count(connection, STAT_OUTPUT_BYTES, (size_t)size);
        connection_note_activity(connection);
        total += (size_t)size;
        if (vector_count < SEND_VECTOR_LIMIT) {
            break; /* either all is sent, or the socket takes no more for now */
        }
    }
    return true;
}

void transfer_show_buffers(struct connection *connection)
{
    struct session_status *status = &connection->session.status;
    static const struct pipeline none;
    const struct pipeline *pipeline = connection->pipeline != NULL ? connection->pipeline : &none;
    const struct reply *reply = &pipeline->reply;
    counter_set(&status->input_bytes, pipeline_backlog(pipeline));
    counter_set(&status->input_room, pipeline->input.capacity - pipeline->input.size);
    counter_set(&status->argument_bytes, pipeline->arguments.capacity);
    counter_set(&status->output_bytes, reply_pending(reply));
    counter_set(&status->output_copied_bytes, reply->size - reply->consumed);
    counter_set(&status->output_references, reply->splice_count - reply->splices_consumed);
    counter_set(&status->buffer_bytes,
                sizeof *connection + (pipeline != &none ? pipeline_footprint(pipeline) : 0));
}
