#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "engine/minikv.h"
#include "tests/integration/dialogue.h"
#include "tests/support/scratch.h"

TEST(help_and_version_print_and_exit)
{
    const char *program = process_built("minikv-server");
    const struct process_result version = process_run(ARGS(program, "--version"));
    ck_assert_int_eq(version.status, 0);
    ck_assert_str_eq(version.output, "minikv-server " MINIKV_VERSION "\n");
    const struct process_result help = process_run(ARGS(program, "--help"));
    ck_assert_int_eq(help.status, 0);
    ck_assert_ptr_nonnull(strstr(help.output, "Usage: minikv-server"));
}

static void expect_refusal(const char *const *arguments, const char *cause)
{
    struct test_server *server = test_server_new(arguments);
    const struct process_result result =
        process_run(ARGS(server->program, "--port", test_format("%d", server->port), "--dir",
                         server->dir, arguments[0], arguments[1]));
    ck_assert_int_eq(result.status, 1);
    ck_assert_msg(strstr(result.output, cause) != NULL, "%s", result.output);
    ck_assert_str_eq(strchr(result.output, '\n'), "\n");
}

TEST(a_failed_start_names_its_cause_in_one_line)
{
    const struct test_server *running = test_server_start(NULL);
    const char *file = scratch_path("file");
    scratch_write(file, LITERAL(""));
    expect_refusal(ARGS("--port", test_format("%d", running->port)), "Address already in use");
    expect_refusal(ARGS("--dir", running->dir), running->dir);
    expect_refusal(ARGS("--dir", test_format("%s/data", file)), "Not a directory");
    expect_refusal(ARGS("--nosuch", "1"), "nosuch");
    expect_refusal(ARGS("--port", "0"), "nowhere to listen");
}

TEST_LOOP(a_signal_stops_the_server_with_every_acknowledged_write_kept, 2)
{
    struct test_server *server = test_server_start(ARGS("--io-threads", "2"));
    struct test_client *client = client_connect(server);
    for (int i = 0; i < 5000; i++) {
        client_queue(client, "INCR n");
    }
    long long acknowledged = client_read(client)->integer;
    kill(server->pid, _i == 0 ? SIGTERM : SIGINT);
    for (const redisReply *reply; (reply = client_try_read(client)) != NULL;) {
        acknowledged = reply->integer;
    }
    ck_assert_int_eq(test_server_wait(server), 0);
    test_server_launch(server);
    ck_assert_int_ge(client_integer(client_connect(server), "INCRBY n 0"), acknowledged);
}

TEST(shutdown_answers_what_came_before_it_and_runs_nothing_after)
{
    struct test_server *server = test_server_start(NULL);
    struct wire *wire = wire_connect(server);
    DIALOGUE(wire, "SHUTDOWN SAVE NOSAVE\nSHUTDOWN ABORT\nSET a 1\nSHUTDOWN\nSET a 2\n",
             "-ERR syntax error\r\n-ERR No shutdown in progress.\r\n+OK\r\n");
    wire_expect_closed(wire);

    /* Without waiting for the process: its port and folder must be free by now. */
    const char *port = test_format("%d", server->port);
    struct test_server *next = test_server_new(ARGS("--dir", server->dir, "--port", port));
    next->port = server->port;
    test_server_launch(next);
    WIRE_EXPECT(wire_connect(next), "$1\r\n1\r\n", "GET", "a");
    ck_assert_int_eq(test_server_wait(server), 0);
}

static void shut_down(struct test_server *server, struct bytes requests)
{
    struct wire *wire = wire_connect(server);
    wire_send(wire, requests);
    DIALOGUE_HEAR(wire, "+OK\r\n");
    wire_expect_closed(wire);
    ck_assert_int_eq(test_server_wait(server), 0);
    test_server_launch(server);
}

TEST(without_a_log_shutdown_saves_unless_told_not_to)
{
    struct test_server *server = test_server_start(ARGS("--appendonly", "no", "--save", "3600 1"));
    shut_down(server, LITERAL("SET a 1\nSHUTDOWN\n"));
    shut_down(server, LITERAL("SET b 1\nSHUTDOWN NOSAVE\n"));
    shut_down(server, LITERAL("SET c 1\nSHUTDOWN SAVE\n"));
    EXPECT(client_connect(server), "[a, c]", "KEYS *");
}

TEST(a_shutdown_that_cannot_save_is_refused_unless_forced)
{
    struct test_server *server = test_server_start(ARGS("--appendonly", "no", "--save", ""));
    struct wire *wire = wire_connect(server);
    DIALOGUE(wire, "SHUTDOWN SAVE\nPING\nSHUTDOWN SAVE FORCE\n",
             "-ERR Errors trying to SHUTDOWN. Check logs.\r\n+PONG\r\n");
    ck_assert_int_eq(test_server_wait(server), 0);
}

TEST(a_read_only_server_refuses_every_write)
{
    struct test_server *server = test_server_start(NULL);
    EXPECT(client_connect(server), "OK", "SET a 1");
    server->arguments = ARGS("--read-only", "yes");
    test_server_restart(server);
    struct test_client *client = client_connect(server);
    EXPECT_ERROR(client, "READONLY", "SET a 2");
    EXPECT_ERROR(client, "READONLY", "DEL missing");
    EXPECT(client, "1", "GET a");
}

TEST(sighup_reopens_the_log)
{
    const char *log = scratch_path("log");
    struct test_server *server = test_server_start(ARGS("--logfile", log));
    ck_assert_int_eq(rename(log, scratch_path("log.1")), 0);
    kill(server->pid, SIGHUP);
    WAIT_UNTIL(access(log, F_OK) == 0);
    test_server_stop(server);
    ck_assert_ptr_nonnull(strstr((const char *)scratch_read(log).data, "Stopped"));
}
