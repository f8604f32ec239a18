/* The monitor takes samples, and remembers what that needs: when the server started, how fast it
 * has been going, and where the counts stood at the last CONFIG RESETSTAT. Any thread. */
#ifndef MINIKV_SERVER_METRICS_MONITOR_H
#define MINIKV_SERVER_METRICS_MONITOR_H

#include "server/metrics/sample.h"

struct monitor;
struct services;

/* Borrows `services`, but reads nothing from it yet. NULL when memory runs out. */
struct monitor *monitor_create(struct services *services);
void monitor_destroy(struct monitor *monitor);

/* Call about ten times a second, for the rates and the peak of memory. */
void monitor_tick(struct monitor *monitor);

void monitor_sample(struct monitor *monitor, struct sample *sample);

/* Later samples count from now. */
void monitor_reset(struct monitor *monitor);

/* LASTSAVE: the Unix time of the last snapshot of this run or, as in Redis, of its start. */
uint64_t monitor_last_save_s(const struct monitor *monitor, const struct store_stats *store);

#endif
