/* The metrics port. Prometheus's own tools judge it in tests/clients/. */
#include <stdlib.h>
#include <sys/socket.h>

#include "server/metrics/http.h"
#include "tests/integration/dialogue.h"
#include "tests/integration/footprint.h"

static int port;

static struct test_server *start(void)
{
    port = test_reserve_port();
    return test_server_start(
        ARGS("--metrics-port", test_format("%d", port), "--appendfsync", "always"));
}

/* All that comes until the server has finished. */
static const char *response_on(struct wire *wire)
{
    struct buffer text = {0};
    for (ssize_t size = 1; size > 0; text.size += (size_t)size) {
        ck_assert(buffer_reserve(&text, 64 * KB));
        size = recv(wire->socket, text.data + text.size, 32 * KB, 0);
        ck_assert_int_ge(size, 0);
    }
    text.data[text.size] = '\0';
    wire_close(wire);
    return test_keep(text.data);
}

static const char *ask(const char *request)
{
    return response_on(dialogue_say(wire_adopt(wire_dial(port)), bytes_of_text(request)));
}

static const char *get(const char *path)
{
    return ask(test_format("GET %s HTTP/1.1\r\nHost: localhost\r\n\r\n", path));
}

static long status_of(const char *response)
{
    ck_assert_int_eq(strncmp(response, "HTTP/1.1 ", 9), 0);
    return strtol(response + 9, NULL, 10);
}

static const char *body_of(const char *response)
{
    return strstr(response, "\r\n\r\n") + 4;
}

static double metric(const char *page, const char *name)
{
    const char *start = test_format("\nminikv_%s ", name);
    const char *line = strstr(page, start);
    ck_assert_msg(line != NULL, "there is no %s", name);
    return strtod(line + strlen(start), NULL);
}

TEST(metrics_agree_with_what_was_done_and_with_info)
{
    struct test_client *client = client_connect(start());
    EXPECT(client, "OK", "SET a 1");
    EXPECT(client, "OK", "SET b 2 EX 1000");
    EXPECT(client, "1", "GET a");
    EXPECT(client, "(nil)", "GET c");
    EXPECT(client, "(nil)", "GET d");
    const char *page = get("/metrics");
    ck_assert_ptr_nonnull(
        strstr(page, test_format("Content-Length: %zu\r", strlen(body_of(page)))));
    ck_assert_double_eq(metric(page, "keyspace_hits_total"), 1);
    ck_assert_double_eq(metric(page, "keyspace_misses_total"), 2);
    ck_assert_double_eq(metric(page, "write_commands_total"), 2);
    ck_assert_double_eq(metric(page, "command_calls_total{command=\"get\"}"), 3);
    ck_assert_double_eq(metric(page, "db_keys{db=\"0\"}"), 2);
    ck_assert_double_eq(metric(page, "db_keys_expiring{db=\"0\"}"), 1);
    ck_assert_double_eq(metric(page, "connected_clients"), 1);
    ck_assert_double_eq(metric(page, "aof_last_write_status"), 1);
    ck_assert_double_eq(metric(page, "wal_bytes"), client_info(client, "wal_bytes"));
    ck_assert_double_eq(metric(page, "read_latency_seconds_count"), 3);
    ck_assert_double_eq(metric(page, "write_latency_seconds_bucket{le=\"+Inf\"}"), 2);
    ck_assert_double_ge(metric(page, "fsync_latency_seconds_count"), 2);
}

TEST(a_duration_is_counted_in_exactly_the_buckets_that_it_fits)
{
    struct test_client *client = client_connect(start());
    EXPECT(client, "OK", "SET a 1");
    const char *page = get("/metrics");
    const double duration_s = metric(page, "write_latency_seconds_sum");
    const char *head = "\nminikv_write_latency_seconds_bucket{le=\"";
    int buckets = 0;
    for (const char *line = page; (line = strstr(line + 1, head)) != NULL; buckets++) {
        char *rest = NULL;
        const double bound_s = strtod(line + strlen(head), &rest);
        ck_assert_int_eq(strtol(rest + strlen("\"} "), NULL, 10), duration_s < bound_s);
    }
    ck_assert_int_eq(buckets, 28);
}

TEST(each_request_gets_the_status_that_http_has_for_it)
{
    start();
    ck_assert_str_eq(body_of(get("/healthz")), "ok\n");
    ck_assert_int_eq(status_of(get("/metrics?name=x")), 200);
    ck_assert_int_eq(status_of(get("http://localhost/healthz")), 200);
    ck_assert_int_eq(status_of(ask("GET /healthz HTTP/1.0\n\n")), 200);
    ck_assert_str_eq(body_of(ask("HEAD /metrics HTTP/1.1\r\n\r\n")), "");
    ck_assert_int_eq(status_of(get("/")), 404);
    ck_assert_int_eq(status_of(get("/metricsx")), 404);
    ck_assert_int_eq(status_of(ask("POST /metrics HTTP/1.1\r\nContent-Length: 2\r\n\r\nhi")), 405);
    ck_assert_int_eq(status_of(ask("*1\r\n$4\r\nPING\r\n")), 400);
    ck_assert_int_eq(status_of(get(test_format("/%0*d", 2 * HTTP_REQUEST_LIMIT, 0))), 431);
}

TEST(a_request_may_arrive_in_parts)
{
    start();
    struct wire *wire = dialogue_say(wire_adopt(wire_dial(port)), LITERAL("GET /hea"));
    get("/healthz"); /* by now the server has read the first part */
    ck_assert_str_eq(body_of(response_on(dialogue_say(wire, LITERAL("lthz HTTP/1.1\r\n\r\n")))),
                     "ok\n");
}

TEST(silent_connections_make_way_for_a_health_check)
{
    start();
    struct wire *oldest = wire_adopt(wire_dial(port));
    for (int i = 1; i < HTTP_CONNECTION_LIMIT; i++) {
        wire_adopt(wire_dial(port));
    }
    ck_assert_int_eq(status_of(get("/healthz")), 200);
    char byte;
    ck_assert_int_eq(recv(oldest->socket, &byte, 1, MSG_DONTWAIT), 0);
}

SLOW_TEST(a_request_that_never_ends_is_closed)
{
    start();
    wire_expect_closed(
        dialogue_say(wire_adopt(wire_dial(port)), LITERAL("GET /metrics HTTP/1.1\r\n")));
}

TEST(healthz_fails_while_the_disk_refuses_writes)
{
    const struct test_server *server = start();
    struct test_client *client = client_connect(server);
    const rlim_t usual = footprint_limit(server, RLIMIT_FSIZE, MB);
    const struct bytes value = footprint_noise(2 * MB, 1);
    ck_assert_int_eq(client_call(client, "SET a %b", value.data, value.size)->type,
                     REDIS_REPLY_ERROR);
    ck_assert_int_eq(status_of(get("/healthz")), 503);
    ck_assert_double_eq(metric(get("/metrics"), "healthy"), 0);
    ck_assert_double_eq(metric(get("/metrics"), "aof_last_write_status"), 0);
    footprint_limit(server, RLIMIT_FSIZE, usual);
    WAIT_UNTIL(client_call(client, "SET a 1")->type != REDIS_REPLY_ERROR);
    ck_assert_int_eq(status_of(get("/healthz")), 200);
}

SLOW_TEST(healthz_fails_while_the_writer_is_stuck)
{
    const struct test_server *server = start();
    struct test_client *client = client_connect(server);
    struct test_client *other = client_connect(server);
    EXPECT(client, "OK", "CONFIG SET script-time-limit 100000");
    client_queue(client, "EVAL %s 0", "while true do end");
    int is_sent = 0;
    ck_assert_int_eq(redisBufferWrite(client->redis, &is_sent), REDIS_OK);
    WAIT_UNTIL(status_of(get("/healthz")) == 503);
    ck_assert_str_eq(body_of(get("/healthz")), "the writer is stuck\n");
    EXPECT(other, "OK", "SCRIPT KILL");
    WAIT_UNTIL(status_of(get("/healthz")) == 200);
}
