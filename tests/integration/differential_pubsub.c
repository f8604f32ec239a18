/* Publishing, and two more clients that listen. One hears every keyspace event, which must come in
 * Redis's order. The other keeps changing its subscriptions; there the order is free, since Redis
 * goes through a client's channels and through the patterns as its hash tables have them. */
#include <stdio.h>

#include "tests/integration/differential.h"

static const struct vocabulary vocabularies[] = {
    {"channel", ARGS("a", "a", "b", "ab", "a:b", "", "*", "\xe9", "__keyevent@0__:del"), NULL},
    {"classes", ARGS("KEA", "KEA", "KEA", "KEA", "Kg$", "Eh", "gh$", "", "KElszt$d", "KQ"), NULL},
    {0},
};

static const struct form forms[] = {
    {12, "PUBLISH <channel> (<text>|<text>|<binary>|<large>)", NULL},
    {2, "PUBSUB CHANNELS [<pattern>|<pattern>|a* b*]", in_any_order},
    {2, "PUBSUB NUMSUB [<channel>]*", NULL},
    {1, "PUBSUB (NUMPAT|NUMPAT|NOTHING)", NULL},
    {1, "CONFIG SET notify-keyspace-events <classes>", NULL},
    {1, "CONFIG GET notify-keyspace-events", NULL},
    {0},
};

const struct differential_family differential_pubsub = {forms, vocabularies};

static const char ROAMING[] = "(SUBSCRIBE [<channel>]*|SUBSCRIBE <channel>"
                              "|PSUBSCRIBE [<pattern>|<channel>|a*]*"
                              "|UNSUBSCRIBE [<channel>]*|PUNSUBSCRIBE [<channel>|a*]*"
                              "|(UNSUBSCRIBE|PUNSUBSCRIBE)"
                              "|(PING [<text>]*|ECHO <text>|EXEC|PUBSUB NUMPAT|NOSUCHCOMMAND))";

/* All that comes before the reply to a PING. */
static struct buffer hear_all(struct wire *wire)
{
    const struct bytes marker = LITERAL("that is all");
    wire_send_command(wire, (struct bytes[]){LITERAL("PING"), marker}, 2);
    struct buffer heard = {0};
    for (;;) {
        const struct bytes reply = wire_read_reply(wire);
        ck_assert(buffer_append(&heard, reply));
        if (memmem(reply.data, reply.size, marker.data, marker.size) != NULL) {
            return heard;
        }
    }
}

static bool hear_the_same(struct wire *const wires[2], tolerance *agree)
{
    struct buffer ours = hear_all(wires[0]);
    struct buffer theirs = hear_all(wires[1]);
    const bool same = agree(buffer_bytes(&ours), buffer_bytes(&theirs));
    if (!same) {
        fprintf(stderr, "MiniKV:\n%.*s\nRedis:\n%.*s\n", (int)ours.size, (const char *)ours.data,
                (int)theirs.size, (const char *)theirs.data);
    }
    buffer_free(&ours);
    buffer_free(&theirs);
    return same;
}

void listeners_start(const struct listeners *listeners)
{
    for (size_t i = 0; i < 2; i++) {
        WIRE_EXPECT(listeners->steady[i], "+OK\r\n", "CONFIG", "SET", "notify-keyspace-events",
                    "KEA");
        wire_call(listeners->steady[i], ARGS("PSUBSCRIBE", "__key*"));
    }
}

bool listeners_agree(const struct listeners *listeners, struct drawn_command *command,
                     const struct differential_family *const *families, struct rng *rng)
{
    differential_draw(command, ROAMING, families, rng);
    struct bytes words[DRAWN_WORD_LIMIT];
    for (size_t i = 0; i < command->count; i++) {
        words[i] = buffer_bytes(&command->words[i]);
    }
    wire_send_command(listeners->roaming[0], words, command->count);
    wire_send_command(listeners->roaming[1], words, command->count);
    return hear_the_same(listeners->steady, bytes_equal) &&
           hear_the_same(listeners->roaming, in_any_order);
}
