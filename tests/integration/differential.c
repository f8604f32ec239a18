/* Sending the commands and comparing the replies. Two clients take turns, so that one can disturb
 * what the other watches, and each turn is a short pipeline. */
#include "tests/integration/differential.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    CLIENTS = 2,
    PIPELINE_LIMIT = 12,
    QUEUE_LIMIT = 4096,
    HISTORY = 24,
};

/* One client's connections to the two servers. */
struct pair {
    struct wire *ours;
    struct wire *theirs;
    tolerance *queued[QUEUE_LIMIT]; /* for the elements of the next EXEC's reply */
    size_t queued_count;
};

struct run {
    const struct differential_plan *plan;
    struct rng rng;
    struct pair pairs[CLIENTS];
    struct listeners listeners;
    struct drawn_command command;
    struct buffer history[HISTORY]; /* the latest commands, as text */
    uint64_t sent;
    uint64_t compared;
    uint64_t errors;
};

/* Cuts a line off the front of `rest`, with its data if it starts a string, and says how many
 * elements it announces. */
static struct bytes take_token(struct bytes *rest, long *elements)
{
    const char *line = (const char *)rest->data;
    const char *newline = rest->size == 0 ? NULL : memchr(line, '\n', rest->size);
    ck_assert_msg(newline != NULL, "a reply ends too soon");
    const long count = strtol(line + 1, NULL, 10);
    size_t size = (size_t)(newline - line) + 1;
    size += strchr("$=", line[0]) != NULL && count >= 0 ? (size_t)count + 2 : 0;
    *elements = strchr("*~>%", line[0]) != NULL && count > 0 ? count * (line[0] == '%' ? 2 : 1) : 0;
    *rest = bytes_of(rest->data + size, rest->size - size);
    return bytes_of(line, size);
}

static struct bytes take_value(struct bytes *rest)
{
    const struct bytes whole = *rest;
    long elements = 0;
    for (long due = 1; due > 0; due += elements - 1) {
        take_token(rest, &elements);
    }
    return bytes_of(whole.data, whole.size - rest->size);
}

static int compare_tokens(const void *a, const void *b)
{
    return bytes_compare(*(const struct bytes *)a, *(const struct bytes *)b);
}

static struct buffer sorted_tokens(struct bytes reply)
{
    struct bytes *tokens = calloc(reply.size, sizeof *tokens);
    size_t count = 0;
    for (long elements = 0; reply.size > 0;) {
        tokens[count++] = take_token(&reply, &elements);
    }
    qsort(tokens, count, sizeof *tokens, compare_tokens);
    struct buffer sorted = {0};
    for (size_t i = 0; i < count; i++) {
        ck_assert(buffer_append(&sorted, tokens[i]));
    }
    free(tokens);
    return sorted;
}

bool in_any_order(struct bytes ours, struct bytes theirs)
{
    struct buffer a = sorted_tokens(ours);
    struct buffer b = sorted_tokens(theirs);
    const bool same = bytes_equal(buffer_bytes(&a), buffer_bytes(&b));
    buffer_free(&a);
    buffer_free(&b);
    return same;
}

static bool agree(struct bytes ours, struct bytes theirs, tolerance *tolerates)
{
    return bytes_equal(ours, theirs) || (tolerates != NULL && ours.data[0] != '-' &&
                                         theirs.data[0] != '-' && tolerates(ours, theirs));
}

/* Stands for the tolerance of EXEC, which is that of each queued command in turn. */
static bool as_queued(struct bytes ours, struct bytes theirs)
{
    return bytes_equal(ours, theirs);
}

static bool elements_agree(const struct pair *pair, struct bytes ours, struct bytes theirs)
{
    long count = 0;
    if (!bytes_equal(take_token(&ours, &count), take_token(&theirs, &count))) {
        return false;
    }
    for (long i = 0; i < count; i++) {
        if (!agree(take_value(&ours), take_value(&theirs), pair->queued[i])) {
            return false;
        }
    }
    return true;
}

static void show_history(const struct run *run, uint64_t end)
{
    for (uint64_t i = run->sent > HISTORY ? run->sent - HISTORY : 0; i < end; i++) {
        const struct buffer *line = &run->history[i % HISTORY];
        fprintf(stderr, "%.*s\n", (int)line->size, (const char *)line->data);
    }
}

static void report(const struct run *run, struct bytes ours, struct bytes theirs)
{
    show_history(run, run->compared + 1);
    const struct buffer *line = &run->history[run->compared % HISTORY];
    ck_abort_msg("%.*s\nMiniKV: %s\nRedis:  %s", (int)line->size, (const char *)line->data,
                 test_show(ours), test_show(theirs));
}

static void compare_next(struct run *run, struct pair *pair, tolerance *tolerates)
{
    const struct bytes ours = wire_read_reply(pair->ours);
    const struct bytes theirs = wire_read_reply(pair->theirs);
    if (tolerates == as_queued ? !elements_agree(pair, ours, theirs)
                               : !agree(ours, theirs, tolerates)) {
        report(run, ours, theirs);
    }
    /* Inside a transaction, all is either queued or refused. */
    if (bytes_equal(theirs, LITERAL("+QUEUED\r\n"))) {
        ck_assert_uint_lt(pair->queued_count, QUEUE_LIMIT);
        pair->queued[pair->queued_count++] = tolerates;
    } else if (theirs.data[0] != '-' || bytes_has_prefix(theirs, LITERAL("-EXECABORT"))) {
        pair->queued_count = 0;
    }
    run->errors += theirs.data[0] == '-';
    run->compared++;
}

static void send_drawn(struct run *run, const struct pair *pair)
{
    struct buffer *line = &run->history[run->sent % HISTORY];
    line->size = 0;
    buffer_format(line, "#%llu client %td:", (unsigned long long)run->sent++, pair - run->pairs);
    struct bytes words[DRAWN_WORD_LIMIT];
    for (size_t i = 0; i < run->command.count; i++) {
        words[i] = buffer_bytes(&run->command.words[i]);
        if (words[i].size > 60) {
            buffer_format(line, " (%zu bytes)", words[i].size);
        } else {
            buffer_format(line, " %s", test_show(words[i]));
        }
    }
    wire_send_command(pair->ours, words, run->command.count);
    wire_send_command(pair->theirs, words, run->command.count);
}

static unsigned total_weight(const struct differential_family *family)
{
    unsigned total = 0;
    for (const struct form *form = family->forms; form->weight != 0; form++) {
        total += form->weight;
    }
    return total;
}

static const struct form *choose_form(struct run *run)
{
    const struct differential_family *const favourites[] = {run->plan->favourite, NULL};
    const struct differential_family *const *families =
        favourites[0] != NULL && rng_one_in(&run->rng, 2) ? favourites : run->plan->families;
    uint64_t total = 0;
    for (size_t i = 0; families[i] != NULL; i++) {
        total += total_weight(families[i]);
    }
    uint64_t ticket = rng_below(&run->rng, total);
    for (; ticket >= total_weight(*families); families++) {
        ticket -= total_weight(*families);
    }
    const struct form *form = (*families)->forms;
    for (; ticket >= form->weight; form++) {
        ticket -= form->weight;
    }
    return form;
}

/* Now and then: too few words, one too many, or a name in another letter case. */
static void spoil(struct drawn_command *command, struct rng *rng)
{
    if (rng_one_in(rng, 40)) {
        command->count = rng_between(rng, 1, command->count);
    } else if (rng_one_in(rng, 40)) {
        ck_assert(buffer_assign(&command->words[command->count++], LITERAL("surplus")));
    } else if (rng_one_in(rng, 10)) {
        command->words[0].data[rng_below(rng, command->words[0].size)] |= 0x20;
    }
}

static void take_turn(struct run *run)
{
    struct pair *pair = &run->pairs[rng_below(&run->rng, CLIENTS)];
    const size_t count = rng_between(&run->rng, 1, PIPELINE_LIMIT);
    tolerance *tolerances[PIPELINE_LIMIT];
    for (size_t i = 0; i < count; i++) {
        const struct form *form = choose_form(run);
        differential_draw(&run->command, form->text, run->plan->families, &run->rng);
        spoil(&run->command, &run->rng);
        send_drawn(run, pair);
        tolerances[i] = strcmp(form->text, "EXEC") == 0 ? as_queued : form->tolerates;
    }
    for (size_t i = 0; i < count; i++) {
        compare_next(run, pair, tolerances[i]);
    }
    if (run->plan->has_listeners &&
        !listeners_agree(&run->listeners, &run->command, run->plan->families, &run->rng)) {
        show_history(run, run->sent);
        ck_abort_msg("the subscribers of the two servers heard different things");
    }
}

static struct wire *connect_speaking(const struct test_server *server, const char *protocol)
{
    struct wire *wire = wire_connect(server);
    ck_assert(wire_call(wire, ARGS("HELLO", protocol)).data[0] != '-');
    return wire;
}

void differential_run(const struct differential_plan *plan)
{
    const struct test_server *redis = test_server_start_redis(NULL);
    const struct test_server *minikv = test_server_start(ARGS("--io-threads", "2"));
    struct run *run = test_keep(calloc(1, sizeof *run));
    run->plan = plan;
    run->rng = (struct rng){plan->seed};
    for (size_t i = 0; i < CLIENTS; i++) {
        run->pairs[i].ours = connect_speaking(minikv, plan->protocol);
        run->pairs[i].theirs = connect_speaking(redis, plan->protocol);
    }
    if (plan->has_listeners) {
        run->listeners = (struct listeners){
            {connect_speaking(minikv, plan->protocol), connect_speaking(redis, plan->protocol)},
            {connect_speaking(minikv, plan->protocol), connect_speaking(redis, plan->protocol)},
        };
        listeners_start(&run->listeners);
    }
    while (run->sent < plan->commands) {
        take_turn(run);
    }
    ck_assert_msg(run->errors < run->compared / 2, "most commands failed, so little was compared");
    for (size_t i = 0; i < DRAWN_WORD_LIMIT; i++) {
        buffer_free(&run->command.words[i]);
    }
    for (size_t i = 0; i < HISTORY; i++) {
        buffer_free(&run->history[i]);
    }
}
