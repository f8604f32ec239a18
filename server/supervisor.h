/* Keeping systemd informed, for `supervised`. The main thread only.
 *
 *   loading   a status, and more time for as long as the load advances
 *   ready     then a status, and the watchdog for as long as the writer turns
 *   stopping
 *
 * Without a supervisor every call does nothing. */
#ifndef MINIKV_SERVER_SUPERVISOR_H
#define MINIKV_SERVER_SUPERVISOR_H

#include "server/config/config.h"

enum {
    SUPERVISOR_STATUS_SIZE = 128
};

struct supervisor {
    bool present;
    int64_t started_ms; /* times are by clock_stopwatch_ns */
    int64_t next_report_ms;
    int64_t watchdog_ms; /* 0 for no watchdog */
    uint64_t writer_turns;
    char status[SUPERVISOR_STATUS_SIZE];
};

/* Before any other thread exists. */
void supervisor_start(struct supervisor *supervisor, enum supervision wanted);

void supervisor_loading(struct supervisor *supervisor, uint64_t bytes_done, uint64_t bytes_total);

/* Once the data is loaded and clients are served. */
void supervisor_ready(struct supervisor *supervisor, struct store *store);

/* Several times a second from then on. */
void supervisor_tick(struct supervisor *supervisor, struct store *store);

void supervisor_stopping(struct supervisor *supervisor);

#endif
