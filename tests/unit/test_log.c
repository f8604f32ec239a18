#include <stdio.h>
#include <sys/stat.h>

#include "server/log.h"
#include "tests/support/scratch.h"
#include "tests/support/test.h"

static const char *open_log(void)
{
    const char *path = scratch_path("log");
    struct error error;
    ck_assert_int_eq(log_open(path, &error), MINIKV_OK);
    return path;
}

/* The file, without the process id and the time of its first line. */
static const char *logged(const char *path)
{
    const char *after_time = strstr((const char *)scratch_read(path).data, "Z ");
    return after_time == NULL ? "" : after_time + 2;
}

TEST(lines_below_the_level_are_left_out)
{
    const char *path = open_log();
    log_say(LOG_LEVEL_VERBOSE, "below the default");
    log_set_level(LOG_LEVEL_NOTHING);
    log_say(LOG_LEVEL_WARNING, "silenced");
    log_set_level(LOG_LEVEL_DEBUG);
    log_say(LOG_LEVEL_DEBUG, "%d kept", 1);
    ck_assert_str_eq(logged(path), "debug 1 kept\n");
}

TEST(a_message_cannot_forge_a_line_or_drive_a_terminal)
{
    const char *path = open_log();
    log_say(LOG_LEVEL_NOTICE, "%s", "a\r\nb\x1b[2J\x7f \xff \xc2\x9b caf\xc3\xa9");
    ck_assert_str_eq(logged(path),
                     "notice a\\x0d\\x0ab\\x1b[2J\\x7f \\xff \\xc2\\x9b caf\xc3\xa9\n");
}

TEST(a_long_message_is_cut_and_still_ends_its_line)
{
    const char *path = open_log();
    char message[3 * LOG_MESSAGE_LIMIT] = "";
    memset(message, '\n', sizeof message - 1);
    log_say(LOG_LEVEL_NOTICE, "%s", message);
    const char *line = logged(path);
    ck_assert_uint_eq(strlen(line), strlen("notice \n") + strlen("\\x0a") * LOG_MESSAGE_LIMIT);
    ck_assert_str_eq(strchr(line, '\n'), "\n");
}

TEST(reopening_follows_a_rotation)
{
    const char *path = open_log();
    const char *rotated = scratch_path("log.1");
    ck_assert_int_eq(rename(path, rotated), 0);
    log_say(LOG_LEVEL_NOTICE, "before");
    log_reopen();
    log_say(LOG_LEVEL_NOTICE, "after");
    ck_assert_str_eq(logged(rotated), "notice before\n");
    ck_assert_str_eq(logged(path), "notice after\n");
}

TEST(a_failed_reopening_keeps_the_old_file)
{
    const char *path = open_log();
    const char *rotated = scratch_path("log.1");
    ck_assert_int_eq(rename(path, rotated), 0);
    ck_assert_int_eq(mkdir(path, 0700), 0);
    log_reopen();
    ck_assert_str_eq(logged(rotated), test_format("warning cannot open the log file %s: Is a "
                                                  "directory; going on with the old one\n",
                                                  path));
}

TEST(the_engines_lines_keep_their_level)
{
    const char *path = open_log();
    const struct logger logger = log_engine_logger();
    logger_say(&logger, MINIKV_LOG_DEBUG, "hidden");
    logger_say(&logger, MINIKV_LOG_WARNING, "100%% shown");
    ck_assert_str_eq(logged(path), "warning 100% shown\n");
}
