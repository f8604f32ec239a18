#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

#include "server/system.h"
#include "tests/unit/config_fixture.h"

#define EXPECT_VALUE(config, name, value) \
    ck_assert_pstr_eq(fixture_config_value(config, name), value)

static struct config *from_text(const char *text)
{
    return fixture_config(ARGS(fixture_config_file(text)));
}

static const struct {
    const char *text;
    const char *name;
    const char *value;
} ACCEPTED[] = {
    {"port 1\nport 2", "port", "2"},
    {"  \t# it's a comment\n\n\tPORT\t 7000  \n", "port", "7000"},
    {"\xef\xbb\xbfport 7000\r\n", "port", "7000"},
    {"AppendFsync ALWAYS", "appendfsync", "always"},
    {"appendonly \"No\"", "appendonly", "no"},
    {"compression none", "compression", "no"},
    {"maxmemory 5", "maxmemory", "5"},
    {"maxmemory 5b", "maxmemory", "5"},
    {"maxmemory 5k", "maxmemory", "5000"},
    {"maxmemory 5KB", "maxmemory", "5120"},
    {"maxmemory 5m", "maxmemory", "5000000"},
    {"maxmemory 5Mb", "maxmemory", "5242880"},
    {"maxmemory 5G", "maxmemory", "5000000000"},
    {"maxmemory 5gb", "maxmemory", "5368709120"},
    {"unixsocketperm 0770", "unixsocketperm", "770"},
    {"slowlog-log-slower-than -1", "slowlog-log-slower-than", "-1"},
    {"requirepass \"a \\\"b\\\" \\x41\\t\"", "requirepass", "a \"b\" A\t"},
    {"requirepass 'it\\'s \\n'", "requirepass", "it's \\n"},
    {"requirepass #Ab#", "requirepass", "#Ab#"},
    {"requirepass x\nrequirepass \"\"", "requirepass", ""},
    {"bind a\nbind * -::*", "bind", "* -::*"},
    {"bind \"10.0.0.1  ::1\"", "bind", "10.0.0.1 ::1"},
    {"", "save", ""},
    {"save 900 1\nsave 300 10 60 0", "save", "900 1 300 10 60 0"},
    {"save 900 1\nsave \"\"\nsave 5 5", "save", "5 5"},
    {"appendonly no", "save", "3600 1 300 100 60 10000"},
    {"save 5 5\nappendonly no", "save", "5 5"},
    {"client-output-buffer-limit NORMAL 2k 1k 9\nclient-output-buffer-limit replica 0 0 0",
     "client-output-buffer-limit", "normal 2000 1000 9 slave 0 0 0 pubsub 33554432 8388608 60"},
    {"cluster-enabled NO\ntls-port 0\naclfile \"\"\nmin-replicas-to-write 0", "cluster-enabled",
     "no"},
    {"hz 10", "hz", NULL},
    {"dir /var/db\nlogfile a.log", "logfile", "/var/db/a.log"},
    {"pidfile ./a.pid\ndir /var/db/", "pidfile", "/var/db/a.pid"},
    {"logfile a.log\nlogfile \"\"", "logfile", ""},
};

TEST(files_are_read_as_redis_reads_them)
{
    for (size_t i = 0; i < TEST_COUNT(ACCEPTED); i++) {
        EXPECT_VALUE(from_text(ACCEPTED[i].text), ACCEPTED[i].name, ACCEPTED[i].value);
    }
}

static const struct {
    const char *line;
    const char *message;
} REFUSED[] = {
    {"maxmemroy 1gb", "unknown directive 'maxmemroy'; did you mean 'maxmemory'?"},
    {"frobnicate yes", "unknown directive 'frobnicate'"},
    {"requirepass=hunter2", "expected a plain space after 'requirepass'"},
    {"requirepass\xc2\xa0hunter2", "expected a plain space after 'requirepass'"},
    {"[server]", "expected the name of a directive, or '#' for a comment"},
    {"requirepass \"hunter2", "unbalanced quotes"},
    {"requirepass hunter 2", "requirepass: wrong number of arguments: it takes one, and has 2"},
    {"port", "port: wrong number of arguments: it takes one, and has 0"},
    {"port 7000 # mine", "port: a comment needs a line of its own"},
    {"bind ::1 # mine", "bind: a comment needs a line of its own"},
    {"bind 10.0.0.1,::1", "bind: argument must be addresses or host names with spaces between"},
    {"port 65536", "port: argument must be between 0 and 65535 inclusive"},
    {"port 70x", "port: argument couldn't be parsed into an integer"},
    {"databases 17", "databases: argument must be between 1 and 16 inclusive"},
    {"max-key-size 65kb", "max-key-size: argument must be between 1 and 65536 inclusive"},
    {"maxmemory 1.5gb", "maxmemory: argument must be a memory value"},
    {"maxmemory -1", "maxmemory: argument must be a memory value"},
    {"maxmemory 17179869185gb", "maxmemory: argument must be a memory value"},
    {"maxmemory 101%", "maxmemory: a percentage must be between 1 and 100"},
    {"unixsocketperm 780",
     "unixsocketperm: argument must be an octal number between 0 and 777 inclusive"},
    {"appendonly true", "appendonly: argument must be 'yes' or 'no'"},
    {"wal-recovery fix",
     "wal-recovery: argument(s) must be one of the following: strict, truncate"},
    {"save 900", "save: Invalid save parameters"},
    {"dir \"\"", "dir: argument must not be empty"},
    {"dir ~/data", "dir: '~' is not expanded here; write the path in full"},
    {"dir \"a\\x00b\"", "dir: argument is not a valid path"},
    {"include /no/such.conf", "/no/such.conf: cannot open it: No such file or directory"},
    {"replicaof 10.0.0.1 6379", "replicaof cannot be ignored safely: MiniKV has no replication"},
    {"SLAVEOF 10.0.0.1 6379", "slaveof cannot be ignored safely: MiniKV has no replication"},
    {"cluster-enabled yes", "cluster-enabled cannot be ignored safely: MiniKV has no cluster mode"},
    {"aclfile users.acl",
     "aclfile cannot be ignored safely: MiniKV has no access control lists; use requirepass"},
    {"user bob on >hunter2",
     "user cannot be ignored safely: MiniKV has no access control lists; use requirepass"},
    {"rename-command FLUSHALL \"\"", "rename-command cannot be ignored safely: MiniKV cannot "
                                     "rename commands, so this one would stay open"},
};

TEST(a_bad_line_is_refused_with_file_line_and_cause)
{
    for (size_t i = 0; i < TEST_COUNT(REFUSED); i++) {
        const char *path = fixture_config_file(test_format("# one\r\n\r\n%s\r\n", REFUSED[i].line));
        ck_assert_str_eq(fixture_config_refusal(ARGS(path)),
                         test_format("%s:3: %s", path, REFUSED[i].message));
    }
}

static void expect_limit(const char *name, const char *piece, size_t most, const char *message)
{
    const char *value = "";
    for (size_t i = 0; i < most; i++) {
        value = test_format("%s%s", value, piece);
    }
    fixture_config(ARGS(name, value));
    ck_assert_str_eq(fixture_config_refusal(ARGS(name, test_format("%s%s", value, piece))),
                     test_format("command line: %s: %s", name + 2, message));
}

TEST(lists_and_passwords_may_reach_their_limit_but_not_pass_it)
{
    expect_limit("--bind", "::1 ", CONFIG_BIND_LIMIT, "Too many bind addresses specified.");
    expect_limit("--save", "1 1 ", SAVE_RULE_LIMIT, "there may be at most 16 save rules");
    expect_limit("--requirepass", "x", CONFIG_PASSWORD_LIMIT,
                 "a password may have at most 1024 bytes");
}

TEST(a_utf16_file_gives_utf8_values)
{
    const char *path = scratch_path("wide.conf");
    scratch_write(path, LITERAL("\xff\xfe"
                                "d\0i\0r\0 \0/\0\xe9\0\r\0\n\0"));
    EXPECT_VALUE(fixture_config(ARGS(path)), "dir", "/\xc3\xa9");
}

TEST(options_override_the_file)
{
    struct config *config = fixture_config(
        ARGS(fixture_config_file("port 1\ntimeout 2\nsave 9 9"), "--port", "3", "--bind", "a", "-b",
             "--maxclients 4", "--requirepass", "--it's \"odd\"", "--save", "5 6"));
    EXPECT_VALUE(config, "port", "3");
    EXPECT_VALUE(config, "timeout", "2");
    EXPECT_VALUE(config, "bind", "a -b");
    EXPECT_VALUE(config, "maxclients", "4");
    EXPECT_VALUE(config, "requirepass", "--it's \"odd\"");
    EXPECT_VALUE(config, "save", "9 9 5 6");
}

TEST(a_bare_save_option_means_no_rules)
{
    ck_assert(!config_has_folder(fixture_config(ARGS("--save", "--appendonly", "no"))));
    ck_assert(!config_has_folder(fixture_config(ARGS("--appendonly", "no", "--save"))));
}

TEST(a_bad_command_line_is_refused)
{
    ck_assert_str_eq(fixture_config_refusal(ARGS("--prot", "1")),
                     "command line: unknown directive 'prot'; did you mean 'port'?");
    ck_assert_str_eq(fixture_config_refusal(ARGS("-p", "1")),
                     "command line: expected one file and then --directive value ...; see --help");
    ck_assert_str_eq(fixture_config_refusal(ARGS("--")),
                     "command line: expected a directive after '--'");
    ck_assert_str_eq(fixture_config_refusal(ARGS("/")), "/: cannot read it: Is a directory");
}

TEST_LOOP(standard_input_comes_between_the_file_and_the_options, 2)
{
    const int input = open(fixture_config_file("port 2\ntimeout 2"), O_RDONLY | O_CLOEXEC);
    ck_assert_int_eq(dup2(input, STDIN_FILENO), STDIN_FILENO);
    const char *file = fixture_config_file("port 1\ntimeout 1\nmaxclients 1");
    struct config *config = _i == 0 ? fixture_config(ARGS(file, "-", "--port", "3"))
                                    : fixture_config(ARGS(file, "--port", "3", "-"));
    EXPECT_VALUE(config, "maxclients", "1");
    EXPECT_VALUE(config, "timeout", "2");
    EXPECT_VALUE(config, "port", "3");
}

TEST(includes_are_read_in_place_and_in_order)
{
    const char *folder = scratch_folder();
    scratch_write(test_format("%s/b.conf", folder), LITERAL("port 3\ntimeout 3"));
    scratch_write(test_format("%s/a.conf", folder), LITERAL("port 2\nmaxclients 2"));
    struct config *config = from_text(
        test_format("port 1\ndir %s\ninclude *.conf\ninclude none/*.conf\ntimeout 4", folder));
    EXPECT_VALUE(config, "port", "3");
    EXPECT_VALUE(config, "maxclients", "2");
    EXPECT_VALUE(config, "timeout", "4");
}

TEST(an_error_in_an_included_file_names_both_places)
{
    const char *inner = fixture_config_file("\nnonsense");
    const char *outer = fixture_config_file(test_format("include %s", inner));
    ck_assert_str_eq(fixture_config_refusal(ARGS(outer)),
                     test_format("%s:1: %s:2: unknown directive 'nonsense'", outer, inner));
}

TEST(a_file_that_includes_itself_is_refused)
{
    const char *path = scratch_path("loop.conf");
    scratch_write(path, bytes_of_text(test_format("include %s", path)));
    ck_assert_ptr_nonnull(
        strstr(fixture_config_refusal(ARGS(path)),
               "loop.conf:1: include: more than 16 deep; does a file include itself?"));
}

TEST(without_dir_paths_start_at_the_working_directory)
{
    ck_assert_int_eq(chdir("/usr"), 0);
    struct config *config = fixture_config(ARGS("--logfile", "a.log"));
    EXPECT_VALUE(config, "dir", "/usr/data");
    EXPECT_VALUE(config, "logfile", "/usr/a.log");
    config = fixture_config(ARGS("--dir", "db", "--encryption-key-file", "key"));
    EXPECT_VALUE(config, "encryption-key-file", "/usr/key");
}

TEST(a_percentage_is_of_the_usable_memory)
{
    EXPECT_VALUE(from_text("maxmemory 50%"), "maxmemory",
                 test_format("%" PRIu64, system_usable_memory("") / 100 * 50));
}

TEST(io_threads_follow_the_cores_unless_given)
{
    const uint64_t threads = config_startup(from_text(""))->io_threads;
    ck_assert_uint_ge(threads, 1);
    ck_assert_uint_le(threads, system_usable_cores(""));
    ck_assert_uint_eq(config_startup(from_text("io-threads 40"))->io_threads, 40);
}
