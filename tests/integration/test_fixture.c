/* The fixtures themselves, against a server that is known to be right. */
#include "tests/support/client.h"
#include "tests/support/wire.h"

TEST(a_killed_server_starts_again_on_its_port_and_folder)
{
    struct test_server *redis = test_server_start_redis(ARGS("--appendonly", "yes"));
    EXPECT(client_connect(redis), "OK", "SET k %b", "a\0b", (size_t)3);
    test_server_kill(redis);
    test_server_launch(redis);
    struct test_client *client = client_connect(redis);
    EXPECT(client, "[a\\0b, (nil)]", "MGET k missing");
    EXPECT_ERROR(client, "not an integer", "INCR k");
    ck_assert_int_eq(client_info(client, "connected_clients"), 1);
}

TEST(a_raw_connection_reads_one_whole_reply_at_a_time)
{
    struct wire *wire = wire_connect(test_server_start_redis(NULL));
    ck_assert(bytes_has_prefix(wire_call(wire, ARGS("HELLO", "3")), LITERAL("%7\r\n")));
    WIRE_EXPECT(wire, "+OK\r\n", "SET", "k", "two\r\nlines");
    WIRE_EXPECT(wire, "*2\r\n$10\r\ntwo\r\nlines\r\n_\r\n", "MGET", "k", "missing");
    WIRE_EXPECT(wire, "+OK\r\n", "QUIT");
    wire_expect_closed(wire);
}
