#include <arpa/inet.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "tests/integration/secure.h"
#include "tests/support/scratch.h"

static struct wire *connect_to(const void *address, socklen_t size)
{
    const int descriptor = socket(((const struct sockaddr *)address)->sa_family, SOCK_STREAM, 0);
    ck_assert_int_eq(connect(descriptor, address, size), 0);
    return wire_adopt(descriptor);
}

static struct sockaddr_in address_of(const char *host, int port)
{
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)port),
                                .sin_addr.s_addr = inet_addr(host)};
}

static struct wire *connect_to_host(const char *host, const struct test_server *server)
{
    const struct sockaddr_in address = address_of(host, server->port);
    return connect_to(&address, sizeof address);
}

/* Moves the test into a network of its own, whose loopback device also has the address `host`. */
static void enter_private_network(const char *host)
{
    if (unshare(CLONE_NEWNET) != 0 && unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0) {
        test_skip("this process may not make a network namespace");
    }
    const int control = socket(AF_INET, SOCK_DGRAM, 0);
    struct ifreq device = {.ifr_name = "lo", .ifr_flags = IFF_UP};
    ck_assert_int_eq(ioctl(control, SIOCSIFFLAGS, &device), 0);
    struct ifreq alias = {.ifr_name = "lo:1"};
    const struct sockaddr_in address = address_of(host, 0);
    memcpy(&alias.ifr_addr, &address, sizeof address);
    ck_assert_int_eq(ioctl(control, SIOCSIFADDR, &alias), 0);
    close(control);
}

TEST(protected_mode_admits_others_only_with_a_password)
{
    const char *const outside = "192.0.2.1";
    enter_private_network(outside);
    const struct test_server *server = test_server_start(ARGS("--bind", "*"));
    struct wire *stranger = connect_to_host(outside, server);
    ck_assert(bytes_has_prefix(wire_read_reply(stranger), LITERAL("-DENIED ")));
    wire_expect_closed(stranger);

    struct test_client *local = client_connect(server);
    EXPECT(local, "OK", "CONFIG SET requirepass sesame");
    WIRE_EXPECT(connect_to_host(outside, server), "+OK\r\n", "AUTH", "sesame");
    EXPECT(local, "OK", "CONFIG SET requirepass %s protected-mode no", "");
    WIRE_EXPECT(connect_to_host(outside, server), "+PONG\r\n", "PING");
}

TEST(protected_mode_holds_over_tls_too)
{
    const char *const outside = "192.0.2.1";
    enter_private_network(outside);
    int port = 0;
    const struct test_server *server = secure_server_start(ARGS("--bind", "*"), &port);
    const struct test_server secure = {.port = port};
    secure_expect(secure_client(dup(connect_to_host(outside, &secure)->socket), "client"),
                  LITERAL("-DENIED "));
    EXPECT(client_connect(server), "OK", "CONFIG SET protected-mode no");
    ck_assert(
        secure_is_served(secure_client(dup(connect_to_host(outside, &secure)->socket), "client")));
}

TEST(every_bound_address_answers)
{
    const struct test_server *server = test_server_start(ARGS("--bind", "127.0.0.1", "127.0.0.2"));
    WIRE_EXPECT(connect_to_host("127.0.0.1", server), "+OK\r\n", "SET", "a", "1");
    WIRE_EXPECT(connect_to_host("127.0.0.2", server), "$1\r\n1\r\n", "GET", "a");
}

TEST(the_default_addresses_include_ipv6)
{
    struct sockaddr_in6 address = {.sin6_family = AF_INET6, .sin6_addr = IN6ADDR_LOOPBACK_INIT};
    const int probe = socket(AF_INET6, SOCK_STREAM, 0);
    if (probe < 0 || bind(probe, (const struct sockaddr *)&address, sizeof address) != 0) {
        test_skip("this machine has no IPv6 loopback");
    }
    close(probe);
    address.sin6_port = htons((uint16_t)test_server_start(NULL)->port);
    const struct bytes info =
        wire_call(connect_to(&address, sizeof address), ARGS("CLIENT", "INFO"));
    ck_assert_ptr_nonnull(memmem(info.data, info.size, " addr=[::1]:", 12));
}

TEST(a_unix_socket_has_its_mode_outlives_a_kill_and_is_removed_at_a_stop)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const char *path = scratch_path("s");
    ck_assert_uint_lt(strlen(path), sizeof address.sun_path);
    bytes_copy((uint8_t *)address.sun_path, bytes_of_text(path));
    struct test_server *server =
        test_server_start(ARGS("--unixsocket", path, "--unixsocketperm", "700"));
    test_server_kill(server);
    test_server_launch(server);

    int status = 0;
    ck_assert(!test_server_try_launch(test_server_new(ARGS("--unixsocket", path)), &status));
    WIRE_EXPECT(connect_to(&address, sizeof address), "+PONG\r\n", "PING");
    struct stat file;
    ck_assert_int_eq(stat(path, &file), 0);
    ck_assert_int_eq(file.st_mode & 0777, 0700);
    test_server_stop(server);
    ck_assert_int_ne(stat(path, &file), 0);
}

TEST(a_file_in_the_place_of_the_unix_socket_is_left_alone)
{
    const char *path = scratch_path("s");
    scratch_write(path, LITERAL("precious"));
    int status = 0;
    ck_assert(!test_server_try_launch(test_server_new(ARGS("--unixsocket", path)), &status));
    assert_bytes_equal(scratch_read(path), LITERAL("precious"));
}

TEST(a_client_beyond_maxclients_is_told_so)
{
    const struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    WAIT_UNTIL(client_info(client, "connected_clients") == 1);
    EXPECT(client, "OK", "CONFIG SET maxclients 2");
    struct wire *second = wire_connect(server);
    WIRE_EXPECT(second, "+PONG\r\n", "PING");
    struct wire *third = wire_connect(server);
    DIALOGUE_HEAR(third, "-ERR max number of clients reached\r\n");
    wire_expect_closed(third);
    ck_assert_int_eq(client_info(client, "rejected_connections"), 1);

    wire_close(second);
    WAIT_UNTIL(client_info(client, "connected_clients") == 1);
    WIRE_EXPECT(wire_connect(server), "+PONG\r\n", "PING");
}

TEST(an_idle_client_is_closed_after_the_timeout)
{
    wire_expect_closed(wire_connect(test_server_start(ARGS("--timeout", "1"))));
}

/* Whether the kernel runs a keep-alive timer, number 2, for an open connection to the server. */
static bool is_kept_alive(const struct test_server *server)
{
    const char *local = test_format(":%04X 0100007F:", (unsigned)server->port);
    FILE *table = fopen("/proc/net/tcp", "re");
    ck_assert_ptr_nonnull(table);
    bool found = false;
    for (char line[256]; !found && fgets(line, sizeof line, table) != NULL;) {
        found = strstr(line, local) != NULL && strstr(line, " 01 00000000:00000000 02:") != NULL;
    }
    (void)fclose(table);
    return found;
}

TEST(tcp_keepalive_applies_to_new_connections)
{
    const struct test_server *server = test_server_start(ARGS("--tcp-keepalive", "0"));
    struct test_client *client = client_connect(server);
    EXPECT(client, "OK", "CONFIG SET tcp-keepalive 300");
    ck_assert(!is_kept_alive(server));
    EXPECT(client_connect(server), "PONG", "PING");
    WAIT_UNTIL(is_kept_alive(server));
}

TEST(the_body_of_an_http_request_is_not_run)
{
    const struct test_server *server = test_server_start(NULL);
    struct wire *wire = wire_connect(server);
    wire_send(wire, LITERAL("POST / HTTP/1.1\r\nHost: x\r\n\r\nSET a 1\r\n"));
    wire_expect_closed(wire);
    wire = wire_connect(server);
    wire_send(wire, LITERAL("PUT / HTTP/1.1\r\nhost: x\r\n\r\nSET a 1\r\n"));
    ck_assert(bytes_has_prefix(wire_read_reply(wire), LITERAL("-ERR unknown command")));
    wire_expect_closed(wire);
    WIRE_EXPECT(wire_connect(server), ":0\r\n", "DBSIZE");
}

TEST(frames_are_small_until_auth_and_large_right_after_it)
{
    const struct test_server *server = test_server_start(ARGS("--requirepass", "sesame"));
    struct wire *wire = wire_connect(server);
    DIALOGUE(wire, "*2\r\n$4\r\nAUTH\r\n$20000\r\n",
             "-ERR Protocol error: unauthenticated bulk length\r\n");
    wire_expect_closed(wire);

    struct test_client *client = client_connect(server);
    const struct bytes value = dialogue_repeat("v", 1000000);
    client_queue(client, "AUTH sesame");
    client_queue(client, "APPEND a %b", value.data, value.size);
    ck_assert_str_eq(client_read(client)->str, "OK");
    ck_assert_int_eq(client_read(client)->integer, 1000000);
}

TEST(an_oversized_key_or_value_names_its_limit_and_the_connection_goes_on)
{
    struct test_client *client = client_connect(test_server_start(ARGS("--max-value-size", "1mb")));
    const struct bytes large = dialogue_repeat("x", 1024 * 1024 + 1);
    EXPECT_ERROR(client, "1024 bytes (max-key-size)", "SET %b v", large.data, (size_t)1025);
    EXPECT_ERROR(client, "1048576 bytes (max-value-size)", "MSET a 1 b %b", large.data, large.size);
    EXPECT(client, "0", "DBSIZE");
}
