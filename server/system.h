/* What the machine allows this process. Any thread.
 *
 * `root` is put before every path under /proc and /sys: "" for the real ones. */
#ifndef MINIKV_SERVER_SYSTEM_H
#define MINIKV_SERVER_SYSTEM_H

#include <stdint.h>

/* The cores in the affinity mask, or the cgroup's quota rounded up if that is less. At least 1. */
uint64_t system_usable_cores(const char *root);

/* 0 if it cannot be read. */
uint64_t system_machine_memory(const char *root);

/* The machine's memory, or the cgroup's limit if that is less. 0 if neither can be read. */
uint64_t system_usable_memory(const char *root);

/* 0 if it cannot be read. */
uint64_t system_resident_bytes(const char *root);

/* Unix time. */
int64_t system_time_us(void);

#endif
