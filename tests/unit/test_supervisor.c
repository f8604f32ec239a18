#include <stdlib.h>

#include "server/supervisor.h"
#include "tests/unit/notify_socket.h"
#include "tests/unit/rig.h"

static const char *next_report(struct supervisor *supervisor, struct rig *rig, int socket)
{
    supervisor->next_report_ms = 0;
    supervisor_tick(supervisor, rig->store);
    return notify_socket_take(socket);
}

TEST(the_watchdog_is_fed_only_while_the_writer_turns)
{
    const int socket = notify_socket_open();
    setenv("WATCHDOG_USEC", "30000000", 1);
    struct rig rig;
    rig_init(&rig, NULL);
    rig_open(&rig);
    struct supervisor supervisor;
    supervisor_start(&supervisor, SUPERVISION_SYSTEMD);
    supervisor_ready(&supervisor, rig.store);
    ck_assert_str_eq(notify_socket_take(socket),
                     "STATUS=Loading the data\nSTATUS=Serving 0 keys\nREADY=1\n");

    store_step(rig.store, STORE_WRITER);
    ck_assert_str_eq(next_report(&supervisor, &rig, socket), "WATCHDOG=1\n");
    ck_assert_str_eq(next_report(&supervisor, &rig, socket), "");
    rig_set(&rig, "k", "v", 0);
    ck_assert_str_eq(next_report(&supervisor, &rig, socket), "STATUS=Serving 1 key\nWATCHDOG=1\n");
    rig_close(&rig);
}

TEST(a_longer_load_asks_for_more_time)
{
    const int socket = notify_socket_open();
    struct supervisor supervisor;
    supervisor_start(&supervisor, SUPERVISION_AUTOMATIC);
    supervisor.started_ms -= INT64_C(3600) * 1000;
    supervisor_loading(&supervisor, 3, 4);
    const char *label = "STATUS=Loading the data: 75%\nEXTEND_TIMEOUT_USEC=";
    const char *message = strstr(notify_socket_take(socket), label);
    ck_assert_ptr_nonnull(message);
    ck_assert_int_gt(strtoll(message + strlen(label), NULL, 10), INT64_C(3600) * 1000000);
}

TEST(supervised_no_says_nothing)
{
    const int socket = notify_socket_open();
    struct supervisor supervisor;
    supervisor_start(&supervisor, SUPERVISION_NONE);
    supervisor_loading(&supervisor, 1, 2);
    supervisor_stopping(&supervisor);
    ck_assert_str_eq(notify_socket_take(socket), "");
}
