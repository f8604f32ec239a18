/* What flows over TLS once a client is in. */
#include <sys/socket.h>

#include "tests/integration/footprint.h"
#include "tests/integration/secure.h"

static struct bytes joined(const char *head, struct bytes middle, const char *tail)
{
    struct buffer all = {0};
    ck_assert(buffer_append(&all, bytes_of_text(head)) && buffer_append(&all, middle) &&
              buffer_append(&all, bytes_of_text(tail)));
    test_keep(all.data);
    return buffer_bytes(&all);
}

static struct bytes bulk(struct bytes value)
{
    return joined(test_format("$%zu\r\n", value.size), value, "\r\n");
}

static struct bytes set_request(struct bytes value)
{
    return joined("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n", bulk(value), "");
}

TEST(values_around_the_size_of_a_record_and_far_above_it_come_back_whole)
{
    static const size_t sizes[] = {1, 16373, 16374, 16375, 16384, 16385, 70000, MB, 9 * MB};
    int port = 0;
    secure_server_start(NULL, &port);
    SSL *client = secure_connect(port);
    for (size_t i = 0; i < TEST_COUNT(sizes); i++) {
        const struct bytes value = footprint_noise(sizes[i], i);
        secure_send(client, set_request(value));
        SECURE_DIALOGUE(client, "GET k\r\n", "+OK\r\n");
        secure_expect(client, bulk(value));
    }
}

/* Holds back what the client writes, to send it all at once. */
static void cork(SSL *client)
{
    SSL_set0_wbio(client, BIO_new(BIO_s_mem()));
}

static void uncork(SSL *client)
{
    char *data = NULL;
    const long size = BIO_get_mem_data(SSL_get_wbio(client), &data);
    ck_assert_int_eq(send(SSL_get_rfd(client), data, (size_t)size, 0), size);
    SSL_set_wfd(client, SSL_get_rfd(client));
}

TEST(records_that_arrive_together_with_the_goodbye_are_all_answered)
{
    int port = 0;
    secure_server_start(NULL, &port);
    SSL *client = secure_connect(port);
    cork(client);
    for (int i = 0; i < 300; i++) {
        secure_send(client, LITERAL("SET a b\r\n"));
    }
    SSL_shutdown(client);
    uncork(client);
    secure_expect(client, dialogue_repeat("+OK\r\n", 300));
    secure_expect_closed(client);
}

/* The last record is larger than the room that the limit leaves. Once OpenSSL has read it, nothing
 * is left in the socket to wake the server. */
TEST(input_that_openssl_holds_is_not_stranded)
{
    int port = 0;
    struct test_client *other =
        client_connect(secure_server_start(ARGS("--client-query-buffer-limit", "1mb"), &port));
    SSL *client = secure_connect(port);
    const struct bytes request = set_request(footprint_noise(MB - 100, 1));
    const size_t held = request.size - strlen("\r\n");
    secure_send(client, bytes_of(request.data, held));
    WAIT_UNTIL(client_info(other, "client_recent_max_input_buffer") == (long long)held);
    secure_send(client, joined("\r\n", dialogue_repeat("PING\r\n", 1000), ""));
    secure_expect(client, joined("+OK\r\n", dialogue_repeat("+PONG\r\n", 1000), ""));
}

TEST(a_client_that_reads_late_is_held_back_and_then_gets_every_reply)
{
    int port = 0;
    struct test_client *other =
        client_connect(secure_server_start(ARGS("--io-threads", "1"), &port));
    SSL *client = secure_connect(port);
    const struct bytes value = footprint_noise(3000, 1);
    secure_send(client, set_request(value));
    secure_send(client, dialogue_repeat("GET k\r\nPING\r\n", 10000));
    WAIT_UNTIL(client_info(other, "client_recent_max_output_buffer") >= MB);
    ck_assert_int_lt(client_info(other, "keyspace_hits"), 10000);
    ck_assert(SSL_key_update(client, SSL_KEY_UPDATE_REQUESTED));
    SECURE_DIALOGUE(client, "ECHO end\r\n", "+OK\r\n");
    const struct bytes replies = joined("", bulk(value), "+PONG\r\n");
    for (int i = 0; i < 10000; i++) {
        secure_expect(client, replies);
    }
    secure_expect(client, LITERAL("$3\r\nend\r\n"));
}

TEST(messages_are_pushed_to_a_subscriber_that_sends_nothing)
{
    int port = 0;
    struct test_client *publisher =
        client_connect(secure_server_start(ARGS("--io-threads", "2"), &port));
    SSL *client = secure_connect(port);
    SECURE_DIALOGUE(client, "SUBSCRIBE c\r\n", "*3\r\n$9\r\nsubscribe\r\n$1\r\nc\r\n:1\r\n");
    const struct bytes message = footprint_noise(100 * KB, 1);
    for (int i = 0; i < 70; i++) {
        EXPECT(publisher, "1", "PUBLISH c %b", message.data, message.size);
    }
    const struct bytes push = joined("*3\r\n$7\r\nmessage\r\n$1\r\nc\r\n", bulk(message), "");
    for (int i = 0; i < 70; i++) {
        secure_expect(client, push);
    }
}

TEST(a_client_that_breaks_off_or_garbles_a_record_costs_the_others_nothing)
{
    int port = 0;
    struct test_client *watcher =
        client_connect(secure_server_start(ARGS("--io-threads", "1"), &port));
    SSL *steady = secure_connect(port);
    SSL *garbling = secure_connect(port);
    SSL *leaving = secure_connect(port);
    ck_assert(secure_is_served(garbling) && secure_is_served(leaving));
    ck_assert_int_eq(send(SSL_get_fd(garbling), "SET plain text\r\n", 16, 0), 16);
    secure_send(leaving, LITERAL("SET cut short"));
    shutdown(SSL_get_fd(leaving), SHUT_RDWR);
    WAIT_UNTIL(client_info(watcher, "connected_clients") == 2);
    SECURE_DIALOGUE(steady, "DBSIZE\r\n", ":0\r\n");
    EXPECT(watcher, "1", "CLIENT KILL TYPE normal");
    ck_assert(!secure_is_served(steady));
}

TEST(quit_and_a_stop_end_with_a_goodbye)
{
    int port = 0;
    struct test_server *server = secure_server_start(NULL, &port);
    SSL *quitting = secure_connect(port);
    SECURE_DIALOGUE(quitting, "QUIT\r\n", "+OK\r\n");
    secure_expect_closed(quitting);
    SSL *staying = secure_connect(port);
    ck_assert(secure_is_served(staying));
    test_server_stop(server);
    secure_expect_closed(staying);
}
