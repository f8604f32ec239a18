/* Three servers behind twemproxy, configured by conf/twemproxy.yml with only its ports changed. */
#include <ctype.h>
#include <unistd.h>

#include "tests/support/client.h"
#include "tests/support/scratch.h"
#include "tests/support/wire.h"

enum {
    SHARDS = 3,
    KEYS = 6000,
    PIPELINE = 200,
};

struct fleet {
    struct test_server *shards[SHARDS];
    struct test_server proxy; /* only its port */
};

static const char *with_port(const char *text, int old_port, int port)
{
    const char *old = test_format("127.0.0.1:%d", old_port);
    const char *found = strstr(text, old);
    ck_assert_msg(found != NULL, "conf/twemproxy.yml lacks %s", old);
    return test_format("%.*s127.0.0.1:%d%s", (int)(found - text), text, port, found + strlen(old));
}

static bool is_listening(int port)
{
    const int socket = wire_dial(port);
    return socket >= 0 && close(socket) == 0;
}

/* Debian puts it where only root's PATH looks. */
static const char *find_proxy(void)
{
    if (access("/usr/sbin/nutcracker", X_OK) == 0) {
        return "/usr/sbin/nutcracker";
    }
    if (!process_is_installed("nutcracker")) {
        test_skip("nutcracker is not installed");
    }
    return "nutcracker";
}

static struct fleet fleet_start(void)
{
    const char *program = find_proxy();
    struct fleet fleet = {.proxy.port = test_reserve_port()};
    const char *text = (const char *)scratch_read("conf/twemproxy.yml").data;
    for (int i = 0; i < SHARDS; i++) {
        fleet.shards[i] = test_server_start(NULL);
        text = with_port(text, 7001 + i, fleet.shards[i]->port);
    }
    const char *path = scratch_path("twemproxy.yml");
    scratch_write(path, bytes_of_text(with_port(text, 22121, fleet.proxy.port)));
    process_start(ARGS(program, "-c", path, "-a", "127.0.0.1", "-s",
                       test_format("%d", test_reserve_port()), "-o", scratch_path("proxy.log"),
                       "-p", scratch_path("proxy.pid")),
                  scratch_path("proxy.output"), NULL);
    WAIT_UNTIL(is_listening(fleet.proxy.port));
    return fleet;
}

/* Sets a pipeline's worth of keys, killing `victim` amid the replies. Returns how many failed. */
static int set_keys(struct test_client *client, int first, bool *acknowledged,
                    struct test_server *victim)
{
    int failed = 0;
    for (int key = first; key < first + PIPELINE; key++) {
        client_queue(client, "SET %d:key value:%d", key, key);
    }
    for (int key = first; key < first + PIPELINE; key++) {
        acknowledged[key] = client_read(client)->type == REDIS_REPLY_STATUS;
        failed += !acknowledged[key];
        if (victim != NULL && key == first) {
            test_server_kill(victim);
        }
    }
    return failed;
}

SLOW_TEST(a_shard_that_is_killed_and_restarted_loses_no_acknowledged_key)
{
    const struct fleet fleet = fleet_start();
    struct test_client *client = client_connect(&fleet.proxy);
    static bool acknowledged[KEYS];
    int key = 0;
    for (; key < KEYS / 3; key += PIPELINE) {
        ck_assert_int_eq(set_keys(client, key, acknowledged, NULL), 0);
    }
    for (int i = 0; i < SHARDS; i++) {
        ck_assert_int_gt(client_integer(client_connect(fleet.shards[i]), "DBSIZE"), key / 10);
    }

    set_keys(client, key, acknowledged, fleet.shards[1]);
    for (key += PIPELINE; key < 2 * KEYS / 3; key += PIPELINE) {
        /* Its keys fail rather than go elsewhere, and the others are served. */
        const int failed = set_keys(client, key, acknowledged, NULL);
        ck_assert_msg(failed > 0 && failed < PIPELINE, "%d failed", failed);
    }

    test_server_launch(fleet.shards[1]);
    for (; key < KEYS; key += PIPELINE) {
        ck_assert_int_eq(set_keys(client, key, acknowledged, NULL), 0);
    }
    for (key = 0; key < KEYS; key++) {
        if (acknowledged[key]) {
            EXPECT(client, test_format("value:%d", key), "GET %d:key", key);
        }
    }
}

SLOW_TEST(keys_with_one_tag_share_a_shard_and_others_are_gathered)
{
    const struct fleet fleet = fleet_start();
    struct test_client *client = client_connect(&fleet.proxy);
    for (int i = 0; i < 30; i++) {
        EXPECT(client, "OK", "SET %d:{user} x", i);
    }
    for (int i = 0; i < SHARDS; i++) {
        ck_assert_int_eq(client_integer(client_connect(fleet.shards[i]), "DBSIZE") % 30, 0);
    }
    EXPECT(client, "OK", "MSET apple 1 banana 2 cherry 3 damson 4 elder 5");
    EXPECT(client, "[5, 1, (nil), 3, 2, 4]", "MGET elder apple fig cherry banana damson");
    int used = 0;
    for (int i = 0; i < SHARDS; i++) {
        used += client_integer(client_connect(fleet.shards[i]), "EXISTS apple damson") > 0;
    }
    ck_assert_int_eq(used, 2);
    EXPECT(client, "5", "DEL apple banana cherry damson elder fig");
}

/* The proxy closes the connection at a command, or a number of arguments, that it does not know. */
static bool crosses(const struct fleet *fleet, const char *name)
{
    static const char *const FORMS[] = {"%s", "%s 1", "%s 1 1", "%s 1 1 1", "%s 1 1 1 1"};
    bool answered = false;
    for (size_t i = 0; !answered && i < TEST_COUNT(FORMS); i++) {
        redisContext *redis = redisConnect("127.0.0.1", fleet->proxy.port);
        ck_assert(redis != NULL && redis->err == 0);
        redisReply *reply = redisCommand(redis, FORMS[i], name);
        answered = reply != NULL;
        freeReplyObject(reply);
        redisFree(redis);
    }
    return answered;
}

SLOW_TEST(the_manual_lists_exactly_the_commands_that_cross_the_proxy)
{
    const struct fleet fleet = fleet_start();
    char *table = strstr((char *)scratch_read("docs/deploying.md").data, "| Through the proxy |");
    ck_assert_ptr_nonnull(table);
    *strstr(table, "\n\n") = '\0';

    const redisReply *commands = client_call(client_connect(fleet.shards[0]), "COMMAND LIST");
    ck_assert_uint_gt(commands->elements, 50);
    const char *wrong = "";
    for (size_t i = 0; i < commands->elements; i++) {
        char *name = test_format("%s", commands->element[i]->str);
        for (char *letter = name; *letter != '\0'; letter++) {
            *letter = (char)toupper(*letter);
        }
        const bool is_listed = strstr(table, test_format("`%s`", name)) != NULL;
        if (strchr(name, '|') == NULL && crosses(&fleet, name) != is_listed) {
            wrong = test_format("%s %c%s", wrong, is_listed ? '-' : '+', name);
        }
    }
    ck_assert_msg(wrong[0] == '\0', "docs/deploying.md needs:%s", wrong);
}
