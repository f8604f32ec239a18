/* Starting the real program with the configurations that people have, good and bad. */
#include <linux/capability.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/client.h"
#include "tests/support/scratch.h"

#define DEBIAN_CONFIG "/etc/redis/redis.conf"

static const char *text_of(const char *path)
{
    return (const char *)scratch_read(path).data;
}

static size_t occurrences(const char *text, const char *part)
{
    size_t count = 0;
    for (; (text = strstr(text, part)) != NULL; text++) {
        count++;
    }
    return count;
}

/* With the log silenced, all that is printed must be the one line. */
static void expect_refusal(struct test_server *server, const char *cause)
{
    int status = 0;
    ck_assert(!test_server_try_launch(server, &status));
    ck_assert_int_eq(status, 1);
    const char *output = test_server_output(server);
    ck_assert_msg(occurrences(output, "\n") == 1 && strstr(output, cause) != NULL, "%s", output);
}

static struct test_server *quiet_server(void)
{
    return test_server_new(ARGS("--loglevel", "nothing"));
}

TEST(a_bad_directive_stops_the_start)
{
    struct test_server *server = test_server_new(NULL);
    server->config_file = scratch_path("bad.conf");
    scratch_write(server->config_file, LITERAL("timeout 5\nappendfsync sometimes\n"));
    expect_refusal(server, "bad.conf:2: appendfsync: argument(s) must be one of");
    ck_assert_uint_eq(scratch_size(server->dir), 0);
}

TEST(a_missing_file_stops_the_start_and_its_name_stays_on_one_line)
{
    struct test_server *server = test_server_new(NULL);
    server->config_file = scratch_path("two\nlines.conf");
    expect_refusal(server, "two\\x0alines.conf: cannot open it: No such file");
}

TEST(a_taken_port_stops_the_start)
{
    const char *port = test_format("%d", test_server_start(NULL)->port);
    struct test_server *second = test_server_new(ARGS("--loglevel", "nothing", "--port", port));
    expect_refusal(second, "ddress already in use");
    ck_assert_ptr_nonnull(strstr(test_server_output(second), port));
}

TEST(a_locked_folder_stops_the_start)
{
    struct test_server *second = quiet_server();
    second->dir = test_server_start(NULL)->dir;
    expect_refusal(second, test_format("%s is locked", second->dir));
}

/* Root would write to any folder. For others this fails, and does not matter. */
static void obey_permissions(void)
{
    prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, 0, 0, 0);
}

TEST(an_unwritable_folder_stops_the_start)
{
    struct test_server *server = quiet_server();
    ck_assert_int_eq(chmod(server->dir, 0500), 0);
    server->prepare = obey_permissions;
    expect_refusal(server, "Permission denied");
    ck_assert_ptr_nonnull(strstr(test_server_output(server), server->dir));
}

TEST(a_file_in_place_of_the_folder_stops_the_start)
{
    struct test_server *server = quiet_server();
    server->dir = scratch_path("file");
    scratch_write(server->dir, LITERAL("mine"));
    expect_refusal(server, "Not a directory");
    ck_assert_str_eq(text_of(server->dir), "mine");
}

TEST(a_log_that_cannot_be_opened_stops_the_start)
{
    const char *log = scratch_path("missing/log");
    expect_refusal(test_server_new(ARGS("--logfile", log)), log);
}

TEST(a_daemon_that_cannot_start_fails_its_command)
{
    struct test_server *second = test_server_new(ARGS("--daemonize", "yes", "--logfile", "log"));
    second->dir = test_server_start(NULL)->dir;
    expect_refusal(second, "is locked");
    ck_assert_ptr_nonnull(strstr(text_of(test_format("%s/log", second->dir)), "is locked"));
}

/* A daemon outlives a test that fails, so it is asked everything and stopped before any check. */
TEST(debians_redis_conf_starts_a_daemon)
{
    if (access(DEBIAN_CONFIG, R_OK) != 0 || !process_is_installed("redis-cli")) {
        test_skip("cannot read " DEBIAN_CONFIG ", or redis-cli is not installed");
    }
    const char *port = test_format("%d", test_reserve_port());
    const char *log = scratch_path("log");
    const char *pid_file = scratch_path("pid");
    const struct process_result start =
        process_run(ARGS(process_built("minikv-server"), DEBIAN_CONFIG, "--port", port, "--dir",
                         scratch_folder(), "--logfile", log, "--pidfile", pid_file));
    ck_assert_msg(start.status == 0, "%s", start.output);
    const int pid = atoi(text_of(pid_file));
    ck_assert_int_gt(pid, 1);
    const struct process_result info = process_run(ARGS("redis-cli", "-p", port, "info"));
    const pid_t session = getsid(pid);
    ck_assert_int_eq(kill(pid, SIGTERM), 0);
    WAIT_UNTIL(access(pid_file, F_OK) != 0);

    ck_assert_str_eq(start.output, "");
    ck_assert_int_eq(session, pid);
    ck_assert_ptr_nonnull(strstr(info.output, test_format("process_id:%d\r", pid)));
    ck_assert_uint_eq(occurrences(text_of(log), "Ignoring"), 1);
    ck_assert_ptr_nonnull(strstr(text_of(log), " rdbchecksum "));
    ck_assert_ptr_nonnull(strstr(text_of(log), "warning appendonly no: writes are not logged"));
}

TEST(a_cache_leaves_a_folder_with_data_alone_and_says_so)
{
    struct test_server *server = test_server_start(NULL);
    EXPECT(client_connect(server), "OK", "SET kept 1");
    test_server_stop(server);
    const uint64_t size = scratch_size(server->dir);

    server->config_file = "conf/cache.conf";
    test_server_launch(server);
    struct test_client *client = client_connect(server);
    EXPECT(client, "(nil)", "GET kept");
    EXPECT(client, "OK", "SET other 1");
    test_server_stop(server);
    ck_assert_uint_eq(scratch_size(server->dir), size);
    ck_assert_ptr_nonnull(
        strstr(test_server_output(server), test_format("warning %s holds data", server->dir)));
}

TEST(a_cache_creates_no_folder)
{
    struct test_server *server = test_server_new(NULL);
    server->config_file = "conf/cache.conf";
    server->dir = scratch_path("never");
    test_server_launch(server);
    EXPECT(client_connect(server), "OK", "SET k v");
    test_server_stop(server);
    ck_assert_int_ne(access(server->dir, F_OK), 0);
}

TEST(a_relative_log_goes_into_a_new_folder_and_follows_a_rotation)
{
    struct test_server *server = test_server_new(ARGS("--logfile", "server.log"));
    server->dir = scratch_path("new/folder");
    test_server_launch(server);
    const char *log = test_format("%s/server.log", server->dir);
    ck_assert_int_eq(unlink(log), 0);
    ck_assert_int_eq(kill(server->pid, SIGHUP), 0);
    WAIT_UNTIL(access(log, F_OK) == 0);
    EXPECT(client_connect(server), "PONG", "PING");
    ck_assert_str_eq(test_server_output(server), "");
}

static void close_standard_streams(void)
{
    close(STDIN_FILENO);
    close(STDOUT_FILENO);
    close(STDERR_FILENO);
}

TEST(no_data_file_takes_the_place_of_a_closed_standard_stream)
{
    struct test_server *server = test_server_new(NULL);
    server->prepare = close_standard_streams;
    test_server_launch(server);
    for (int standard = STDIN_FILENO; standard <= STDERR_FILENO; standard++) {
        const char *link = test_format("/proc/%d/fd/%d", server->pid, standard);
        ck_assert_pstr_eq(test_keep(realpath(link, NULL)), "/dev/null");
    }
}

TEST(no_password_reaches_the_log)
{
    struct test_server *server = test_server_start(
        ARGS("--loglevel", "debug", "--requirepass", "hunter1", "--masterauth", "hunter2"));
    struct test_client *client = client_connect(server);
    EXPECT_ERROR(client, "WRONGPASS", "AUTH hunter3");
    EXPECT(client, "OK", "AUTH hunter1");
    EXPECT(client, "OK", "CONFIG SET requirepass hunter4");
    test_server_stop(server);
    ck_assert_ptr_nonnull(strstr(test_server_output(server), "masterauth"));
    ck_assert_ptr_null(strstr(test_server_output(server), "hunter"));
}

TEST(a_value_in_a_code_page_draws_a_warning_and_a_comment_does_not)
{
    struct test_server *server = test_server_new(NULL);
    server->config_file = scratch_path("latin.conf");
    scratch_write(server->config_file, LITERAL("# caf\xe9\nrequirepass caf\xe9\n"));
    test_server_launch(server);
    EXPECT(client_connect(server), "OK", "AUTH caf\xe9");
    ck_assert_ptr_nonnull(strstr(test_server_output(server), "latin.conf:2 is not UTF-8"));
}
