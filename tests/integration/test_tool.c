/* minikv-tool as a process, beside a real server. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "engine/tool/tool.h"
#include "tests/support/client.h"
#include "tests/support/scratch.h"
#include "tests/unit/tool_fixture.h"

#define TOOL(...) process_run(ARGS(process_built("minikv-tool"), __VA_ARGS__))

static struct process_result shell(const char *script, const char *folder)
{
    return process_run(ARGS("sh", "-c", script, process_built("minikv-tool"), folder));
}

TEST(help_covers_every_command)
{
    const struct process_result help = TOOL("--help");
    ck_assert_int_eq(help.status, 0);
    for (const struct subcommand *row = tool_subcommands(); row->name != NULL; row++) {
        assert_contains(help.output, test_format("\n  %s %s ", row->name, row->operands));
        assert_contains(TOOL(row->name, "--help").output, "\n  --encryption-key-file PATH ");
    }
    ck_assert_str_eq(TOOL("--version").output, "minikv-tool " MINIKV_VERSION "\n");
    ck_assert_int_eq(TOOL("mend").status, 2);
}

TEST(a_backup_taken_while_serving_is_restored_and_served)
{
    const char *key = scratch_path("key");
    scratch_write(key, bytes_of_text(test_format("%064d", 7)));
    const char *const *arguments = ARGS("--encryption-key-file", key, "--compression", "zstd");
    struct test_server *server = test_server_start(arguments);
    struct test_client *client = client_connect(server);
    EXPECT(client, "OK", "SET k %s PXAT 4102444800000", test_format("%05000d", 1));
    const char *name = client_text(client, client_call(client, "BACKUP"));
    const char *backup = test_format("%s/backups/%s", server->dir, strstr(name, "backup_"));
    EXPECT(client, "OK", "SET later 1");

    struct test_server *restored = test_server_new(arguments);
    assert_contains(TOOL("restore", backup, restored->dir).output, "no encryption key file");
    ck_assert_int_eq(TOOL("restore", backup, restored->dir, arguments[0], key).status, 0);
    test_server_launch(restored);
    client = client_connect(restored);
    EXPECT(client, "1", "DBSIZE");
    EXPECT(client, "5000", "STRLEN k");
    EXPECT(client, "4102444800000", "PEXPIRETIME k");
}

TEST(a_server_that_refuses_to_start_does_so_after_fix)
{
    struct test_server *server = test_server_start(NULL);
    EXPECT(client_connect(server), "OK", "SET k v");
    const struct process_result in_use = TOOL("fix", server->dir);
    ck_assert_int_eq(in_use.status, 2);
    assert_contains(in_use.output, "is in use");
    test_server_kill(server);
    ck_assert_int_eq(TOOL("check", server->dir).status, 0);

    scratch_remove(test_format("%s/MANIFEST", server->dir));
    int status = 0;
    ck_assert(!test_server_try_launch(server, &status));
    ck_assert_int_eq(TOOL("check", server->dir).status, 1);
    ck_assert_int_eq(TOOL("fix", server->dir).status, 0);
    test_server_launch(server);
    EXPECT(client_connect(server), "v", "GET k");
}

TEST(a_dump_goes_through_a_pipe_and_fails_if_it_cannot_be_written)
{
    const char *folder = scratch_folder();
    const char *script = "echo '{\"key\":\"k\",\"value\":\"v\"}' | \"$0\" load \"$1/a\" - &&"
                         "\"$0\" dump \"$1/a\" | \"$0\" load \"$1/b\" - && \"$0\" dump \"$1/b\"";
    assert_contains(shell(script, folder).output,
                    "\n{\"db\":0,\"key\":\"k\",\"type\":\"blob\",\"value\":\"v\"}\n");
    const struct process_result full = shell("\"$0\" dump \"$1/a\" > /dev/full", folder);
    ck_assert_int_eq(full.status, 2);
    assert_contains(full.output, "No space left");
}

TEST(progress_shows_on_a_terminal_and_nowhere_else)
{
    const char *file = scratch_path("dump.jsonl");
    scratch_write(file, LITERAL("{\"key\":\"k\",\"value\":\"v\"}\n"));
    ck_assert_ptr_null(strchr(TOOL("load", scratch_folder(), file).output, '\r'));

    const int terminal = posix_openpt(O_RDWR | O_NOCTTY);
    if (terminal < 0 || unlockpt(terminal) != 0) {
        test_skip("there are no pseudo-terminals");
    }
    const char *script = test_format("\"$0\" load \"$1\" '%s' 2> %s", file, ptsname(terminal));
    ck_assert_int_eq(shell(script, scratch_folder()).status, 0);
    char shown[256] = "";
    ck_assert_int_gt(read(terminal, shown, sizeof shown - 1), 0);
    assert_contains(shown, "\rLoading: 100%");
    close(terminal);
}

TEST(root_does_not_write_files_that_the_folders_owner_could_not_open)
{
    const char *folder = scratch_folder();
    if (geteuid() != 0 || chown(folder, 1234, 1234) != 0) {
        test_skip("this takes root");
    }
    assert_contains(TOOL("load", folder, "/dev/null").output, "sudo -u '#1234'");
    ck_assert_int_eq(rmdir(folder), 0);
}
