#include "server/commands/pipeline.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    SMALLEST_ROOM = 16 * 1024,
    ORDINARY_FOOTPRINT = 128 * 1024,
    FOOTPRINT_PER_BYTE = 8, /* at most, of a request that is being received */
};

struct pipeline *pipeline_create(void)
{
    return calloc(1, sizeof(struct pipeline));
}

void pipeline_destroy(struct pipeline *pipeline)
{
    suspension_end(&pipeline->suspension);
    buffer_free(&pipeline->input);
    parser_free(&pipeline->parser);
    buffer_free(&pipeline->requests);
    buffer_free(&pipeline->arguments);
    reply_free(&pipeline->reply);
    free(pipeline);
}

static void start_batch(struct pipeline *pipeline)
{
    pipeline->requests.size = 0;
    pipeline->arguments.size = 0;
    pipeline->count = 0;
    pipeline->next = 0;
    pipeline->kept = pipeline->parsed;
}

void pipeline_clear(struct pipeline *pipeline)
{
    suspension_end(&pipeline->suspension);
    pipeline->input.size = 0;
    pipeline->parsed = 0;
    pipeline->has_unseen_input = false;
    pipeline->is_malformed = false;
    parser_reset(&pipeline->parser);
    start_batch(pipeline);
    reply_clear(&pipeline->reply);
}

size_t pipeline_footprint(const struct pipeline *pipeline)
{
    return sizeof *pipeline + pipeline->input.capacity + pipeline->requests.capacity +
           pipeline->arguments.capacity + pipeline->reply.capacity +
           pipeline->parser.capacity * sizeof *pipeline->parser.arguments +
           pipeline->reply.splice_capacity * sizeof(struct reply_splice);
}

struct pipeline *pipeline_shrink(struct pipeline *pipeline)
{
    const size_t backlog = pipeline_backlog(pipeline);
    if (pipeline_has_work(pipeline) || reply_pending(&pipeline->reply) != 0 ||
        pipeline_footprint(pipeline) <= ORDINARY_FOOTPRINT + FOOTPRINT_PER_BYTE * backlog) {
        return pipeline;
    }
    struct pipeline *smaller = pipeline_create();
    if (smaller == NULL ||
        !buffer_append(&smaller->input,
                       bytes_of(pipeline->input.data + pipeline->parsed, backlog))) {
        free(smaller);
        return pipeline;
    }
    pipeline_destroy(pipeline); /* the new parser starts the request again when more of it comes */
    return smaller;
}

/* Moving no more than it frees keeps the cost of a long backlog linear. */
static void drop_spent_input(struct pipeline *pipeline)
{
    struct buffer *input = &pipeline->input;
    const size_t live = input->size - pipeline->kept;
    if (pipeline->kept == 0 || pipeline->kept < live) {
        return;
    }
    memcpy(input->data, input->data + pipeline->kept, live);
    input->size = live;
    pipeline->parsed -= pipeline->kept;
    pipeline->kept = 0;
}

/* Makes the batch's arguments follow the bytes that began at `old_address`. */
static void move_arguments(struct pipeline *pipeline, uintptr_t old_address)
{
    const uint8_t *start = pipeline->input.data + pipeline->kept;
    struct bytes *arguments = (void *)pipeline->arguments.data;
    for (size_t i = 0; i < pipeline->arguments.size / sizeof *arguments; i++) {
        arguments[i].data = start + ((uintptr_t)arguments[i].data - old_address);
    }
}

uint8_t *pipeline_input_room(struct pipeline *pipeline, size_t *size)
{
    struct buffer *input = &pipeline->input;
    if (pipeline->next == pipeline->count) {
        start_batch(pipeline);
    }
    if (input->capacity - input->size < SMALLEST_ROOM) {
        const uintptr_t old_address = (uintptr_t)input->data + pipeline->kept;
        drop_spent_input(pipeline);
        if (!buffer_reserve(input, SMALLEST_ROOM)) {
            return NULL;
        }
        move_arguments(pipeline, old_address);
    }
    *size = input->capacity - input->size;
    return input->data + input->size;
}

void pipeline_received(struct pipeline *pipeline, size_t size)
{
    pipeline->input.size += size;
    pipeline->has_unseen_input = true;
}

static bool add_request(struct pipeline *pipeline, const uint8_t *frame)
{
    const struct parser *parser = &pipeline->parser;
    if (!buffer_reserve(&pipeline->requests, sizeof(struct request)) ||
        !buffer_reserve(&pipeline->arguments, parser->count * sizeof(struct bytes))) {
        return false;
    }
    struct request *request = pipeline_request(pipeline, pipeline->count++);
    request->first_argument = pipeline->arguments.size / sizeof(struct bytes);
    request->count = parser->count;
    pipeline->requests.size += sizeof *request;
    pipeline->arguments.size += parser->count * sizeof(struct bytes);

    struct bytes *arguments = pipeline_arguments(pipeline, request);
    for (size_t i = 0; i < parser->count; i++) {
        arguments[i] = bytes_of(frame + parser->arguments[i].offset, parser->arguments[i].size);
    }
    request->row = dispatch_find(arguments, request->count);
    return true;
}

static enum parser_result parse_frame(struct pipeline *pipeline, struct parser_limits limits)
{
    struct parser *parser = &pipeline->parser;
    uint8_t *frame = pipeline->input.data + pipeline->parsed;
    const enum parser_result result =
        parser_parse(parser, frame, pipeline_backlog(pipeline), limits);
    if (result != PARSER_COMPLETE) {
        return result;
    }
    if (parser->count != 0 && !add_request(pipeline, frame)) {
        (void)snprintf(parser->error, sizeof parser->error, "out of memory for the request");
        return PARSER_FAILED;
    }
    pipeline->parsed += parser->frame_size;
    return PARSER_COMPLETE;
}

void pipeline_parse(struct pipeline *pipeline, struct parser_limits limits)
{
    if (pipeline->next < pipeline->count || pipeline->is_malformed) {
        return;
    }
    start_batch(pipeline);
    const size_t limit = limits.is_guest ? 1 : PIPELINE_BATCH_LIMIT;
    for (size_t frames = 0; frames < limit && pipeline->has_unseen_input; frames++) {
        const enum parser_result result = parse_frame(pipeline, limits);
        pipeline->is_malformed = result == PARSER_FAILED;
        pipeline->has_unseen_input = result == PARSER_COMPLETE && pipeline_backlog(pipeline) != 0;
    }
}
