/* The real server, with the test in the place of systemd. */
#include <stdlib.h>

#include "tests/support/client.h"
#include "tests/support/scratch.h"
#include "tests/unit/notify_socket.h"

static const char *after(const char *messages, const char *text)
{
    const char *found = strstr(messages, text);
    ck_assert_msg(found != NULL, "no %s in:\n%s", text, messages);
    return found + strlen(text);
}

TEST(the_server_is_ready_only_after_a_load_that_asks_for_time)
{
    struct test_server *server = test_server_start(ARGS("--supervised", "auto"));
    struct test_client *client = client_connect(server);
    for (int i = 0; i < 10; i++) {
        EXPECT(client, "OK", "SET k%d %s", i, test_format("%01000000d", i));
    }
    test_server_stop(server);

    const int socket = notify_socket_open();
    test_server_launch(server);
    const char *messages = notify_socket_await(socket, "READY=1");
    after(after(messages, "%\nEXTEND_TIMEOUT_USEC="), "STATUS=Serving 10 keys\nREADY=1\n");
    test_server_stop(server);
    after(notify_socket_take(socket), "STOPPING=1\n");
}

TEST(an_idle_server_keeps_feeding_the_watchdog)
{
    const int socket = notify_socket_open();
    setenv("WATCHDOG_USEC", "400000", 1);
    struct test_server *server = test_server_start(ARGS("--supervised", "systemd"));
    for (int i = 0; i < 3; i++) {
        notify_socket_await(socket, "WATCHDOG=1");
    }
    EXPECT(client_connect(server), "OK", "SET k v");
    notify_socket_await(socket, "STATUS=Serving 1 key\n");
}

TEST(a_failed_start_is_never_ready)
{
    const int socket = notify_socket_open();
    struct test_server *server = test_server_new(ARGS("--supervised", "systemd"));
    scratch_write(test_format("%s/MANIFEST", server->dir), LITERAL("not a manifest"));
    int status = 0;
    ck_assert(!test_server_try_launch(server, &status));
    ck_assert_str_eq(notify_socket_take(socket), "STATUS=Loading the data\n");
}

TEST(a_supervised_server_stays_in_the_foreground)
{
    notify_socket_open();
    struct test_server *server =
        test_server_start(ARGS("--supervised", "auto", "--daemonize", "yes"));
    ck_assert_int_eq(client_info(client_connect(server), "process_id"), server->pid);
}

TEST(supervised_systemd_without_systemd_warns_and_serves)
{
    unsetenv("NOTIFY_SOCKET");
    after(test_server_output(test_server_start(ARGS("--supervised", "systemd"))),
          "warning supervised systemd, but NOTIFY_SOCKET is not set");
}
