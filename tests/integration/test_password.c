/* Where the password comes from, and the warning when there is none. */
#include <stdlib.h>

#include "tests/support/client.h"
#include "tests/unit/config_fixture.h"

static const char *password_of(const char *const *arguments)
{
    return fixture_config_value(fixture_config(arguments), "requirepass");
}

static void expect_refusal(const char *const *arguments, const char *cause)
{
    const char *message = fixture_config_refusal(arguments);
    ck_assert_msg(strstr(message, cause) != NULL && strstr(message, "s3cret") == NULL, "%s",
                  message);
}

TEST(a_password_file_is_read_as_editors_save_it)
{
    const struct bytes forms[] = {
        LITERAL("a \"b"),
        LITERAL("a \"b\n"),
        LITERAL("a \"b \r\n \n"),
        LITERAL("\xef\xbb\xbf\x61 \"b\r\n"),
        LITERAL("\xff\xfe\x61\0 \0\"\0b\0\r\0\n\0"),
    };
    const char *path = scratch_path("password");
    for (size_t i = 0; i < TEST_COUNT(forms); i++) {
        scratch_write(path, forms[i]);
        ck_assert_str_eq(password_of(ARGS("--requirepass-file", path)), "a \"b");
    }
}

TEST(a_password_that_went_astray_stops_the_start)
{
    const char *option = "--requirepass-file";
    expect_refusal(ARGS(option, scratch_path("missing")), "No such file");
    expect_refusal(ARGS(option, fixture_config_file("\n")), "is empty");
    expect_refusal(ARGS(option, fixture_config_file("s3cret\nmore\n")), "one line");
    expect_refusal(ARGS(option, fixture_config_file(test_format("s3cret%01019d", 0))), "at most");
    setenv("MINIKV_PASSWORD", "", 1);
    expect_refusal(ARGS("--port", "1"), "MINIKV_PASSWORD is empty");
    setenv("MINIKV_PASSWORD", "s3cret", 1);
    setenv("MINIKV_PASSWORD_FILE", fixture_config_file("s3cret"), 1);
    expect_refusal(ARGS("--port", "1"), "both set");
}

TEST(the_environment_wins_over_the_file_and_loses_to_the_options)
{
    const char *file = fixture_config_file("requirepass-file /missing");
    setenv("MINIKV_PASSWORD", "variable", 1);
    ck_assert_str_eq(password_of(ARGS(file)), "variable");
    ck_assert_str_eq(password_of(ARGS("--include", file)), "variable");
    ck_assert_str_eq(password_of(ARGS(file, "--requirepass", "option")), "option");
    unsetenv("MINIKV_PASSWORD");
    setenv("MINIKV_PASSWORD_FILE", fixture_config_file("secret"), 1);
    ck_assert_str_eq(password_of(ARGS(fixture_config_file("requirepass other"))), "secret");
}

TEST(a_password_from_the_environment_is_demanded_and_never_logged)
{
    setenv("MINIKV_PASSWORD", "s3cret", 1);
    struct test_server *server = test_server_start(ARGS("--loglevel", "debug"));
    struct test_client *client = client_connect(server);
    EXPECT_ERROR(client, "NOAUTH", "GET k");
    EXPECT(client, "OK", "AUTH s3cret");
    test_server_stop(server);
    ck_assert_ptr_null(strstr(test_server_output(server), "s3cret"));
}

TEST(a_password_file_in_a_code_page_gets_a_warning)
{
    const char *path = fixture_config_file("p\xe4ssword\n");
    const char *log = test_server_output(test_server_start(ARGS("--requirepass-file", path)));
    ck_assert_ptr_nonnull(strstr(log, test_format("%s is not UTF-8", path)));
}

/* Only the log is started, so nothing listens. */
static bool warns(const char *settings)
{
    const char *log = test_format("%s/log", scratch_folder());
    struct config *config = fixture_config(ARGS(fixture_config_file(settings), "--logfile", log));
    struct error error;
    ck_assert_int_eq(config_start_log(config, &error), MINIKV_OK);
    const bool warned = strstr(process_output(log), "warning There is no password") != NULL;
    ck_assert_int_eq(log_open(NULL, &error), MINIKV_OK);
    return warned;
}

TEST(only_a_server_that_is_open_to_other_machines_warns_of_it)
{
    ck_assert(warns("protected-mode no\nbind 127.0.0.1 *"));
    ck_assert(!warns("protected-mode no\nbind *\nrequirepass s3cret"));
    ck_assert(!warns("protected-mode no"));
    ck_assert(!warns("bind *"));
}
