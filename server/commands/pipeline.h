/* A pipeline: one client's work in hand, from the bytes received to the replies not yet sent. It
 * does no I/O, and belongs to the thread that has the session.
 *
 *   input:  | done with | parsed, not yet run | not yet parsed |  room  |
 *                       ^ kept                ^ parsed         ^ size
 *
 * Requests are parsed a batch at a time, and their arguments point into the input. The loop runs
 * them until one needs the writer; then the pipeline makes a trip, on which the writer runs as many
 * of the rest as it can. */
#ifndef MINIKV_COMMANDS_PIPELINE_H
#define MINIKV_COMMANDS_PIPELINE_H

#include "protocol/parser.h"
#include "server/commands/dispatch.h"
#include "server/commands/suspension.h"

enum {
    PIPELINE_BATCH_LIMIT = 1024,             /* requests, before other clients get a turn */
    PIPELINE_OUTPUT_ALLOWANCE = 1024 * 1024, /* see pipeline_output_allowance */
};

struct request {
    const struct table_row *row;
    size_t first_argument;
    size_t count;

    /* Noted on a trip, in case it fails. */
    size_t reply_end;
    enum reply_basis basis;
    enum protocol protocol;
    uint8_t database;
};

struct trip {
    size_t first_request;
    struct reply_mark start;
    size_t writes;
};

/* How the job of a trip or of a waiting call ended. */
struct outcome {
    bool failed;
    bool has_file;
    struct error error;
    char file[256];
};

struct pipeline {
    struct buffer input;
    size_t kept;
    size_t parsed;
    bool has_unseen_input; /* which the parser has yet to look at */
    bool is_malformed;     /* what follows the batch is a protocol error */
    struct parser parser;

    struct buffer requests;  /* of struct request */
    struct buffer arguments; /* of struct bytes */
    size_t count;
    size_t next;

    struct reply reply;
    bool takes_messages;          /* it is a subscriber's */
    struct suspension suspension; /* of the request at `next` */
    struct trip trip;
    struct outcome outcome;

    struct pipeline *next_spare; /* the owner's */
};

/* NULL when memory runs out. */
struct pipeline *pipeline_create(void);
void pipeline_destroy(struct pipeline *pipeline);

/* Drops all work in hand, and keeps the memory. */
void pipeline_clear(struct pipeline *pipeline);
size_t pipeline_footprint(const struct pipeline *pipeline);

/* A pipeline that holds just the start of a request may have far larger buffers than that needs,
 * from its earlier work. Returns it, or else destroys it and returns a smaller one. */
struct pipeline *pipeline_shrink(struct pipeline *pipeline);

/* Where to receive more, and how much fits. NULL when memory runs out. Not during a suspension. */
uint8_t *pipeline_input_room(struct pipeline *pipeline, size_t *size);
void pipeline_received(struct pipeline *pipeline, size_t size);

/* Parses the next batch, if the last has been run. A guest's batch is one request, since that may
 * be the AUTH which lifts the limits on the next. */
void pipeline_parse(struct pipeline *pipeline, struct parser_limits limits);

static inline struct request *pipeline_request(const struct pipeline *pipeline, size_t index)
{
    return (struct request *)(void *)pipeline->requests.data + index;
}

static inline struct bytes *pipeline_arguments(const struct pipeline *pipeline,
                                               const struct request *request)
{
    return (struct bytes *)(void *)pipeline->arguments.data + request->first_argument;
}

static inline size_t pipeline_backlog(const struct pipeline *pipeline)
{
    return pipeline->input.size - pipeline->parsed;
}

/* Whether it may get any further without more input. */
static inline bool pipeline_has_work(const struct pipeline *pipeline)
{
    return pipeline->next < pipeline->count || pipeline->has_unseen_input || pipeline->is_malformed;
}

static inline bool pipeline_is_empty(const struct pipeline *pipeline)
{
    return !pipeline_has_work(pipeline) && pipeline_backlog(pipeline) == 0 &&
           reply_pending(&pipeline->reply) == 0;
}

/* No request is run while more than this is unsent. A client that sends everything before it reads
 * has to be buffered on one side or the other: this share keeps that cheap both when the replies
 * are the larger (GET) and when the requests are (SET). A subscriber's output grows whether its
 * requests wait or not, and one of them may be the UNSUBSCRIBE that would stop it. */
static inline size_t pipeline_output_allowance(const struct pipeline *pipeline)
{
    if (pipeline->takes_messages) {
        return SIZE_MAX;
    }
    const size_t share = pipeline_backlog(pipeline) / 8;
    return share > PIPELINE_OUTPUT_ALLOWANCE ? share : PIPELINE_OUTPUT_ALLOWANCE;
}

static inline bool pipeline_is_stalled(const struct pipeline *pipeline)
{
    return reply_pending(&pipeline->reply) > pipeline_output_allowance(pipeline);
}

#endif
