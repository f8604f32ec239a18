/* A cgroup is bound by the limits of every group above it, so each figure is the least on the way
 * from this process's group to the root. That also finds the limit in a container which sees the
 * host's name for its group while the group itself is mounted as the root. */
#include "server/system.h"

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "engine/base/text.h"

#define NO_LIMIT UINT64_MAX

enum {
    FILE_SIZE_LIMIT = 64 * 1024
};

/* The limit that the group in `folder` sets, or NO_LIMIT. */
typedef uint64_t limit_reader(const char *folder);

static bool read_file(const char *folder, const char *name, struct buffer *text)
{
    char path[PATH_MAX];
    struct error error;
    return (size_t)snprintf(path, sizeof path, "%s/%s", folder, name) < sizeof path &&
           text_read_file(path, FILE_SIZE_LIMIT, text, &error) == MINIKV_OK;
}

/* The number after the first `label` in a file. NO_LIMIT for anything but a positive number, such
 * as the "max" and "-1" that mean just that. */
static uint64_t read_number(const char *folder, const char *name, const char *label)
{
    struct buffer text = {0};
    const char *found = read_file(folder, name, &text) ? strstr((char *)text.data, label) : NULL;
    const int64_t number = found == NULL ? 0 : strtoll(found + strlen(label), NULL, 10);
    buffer_free(&text);
    return number > 0 ? (uint64_t)number : NO_LIMIT;
}

static uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static uint64_t cores_for(uint64_t quota, uint64_t period)
{
    return quota == NO_LIMIT || period == NO_LIMIT ? NO_LIMIT : (quota + period - 1) / period;
}

static uint64_t read_core_limit(const char *folder)
{
    return least(cores_for(read_number(folder, "cpu.max", ""), read_number(folder, "cpu.max", " ")),
                 cores_for(read_number(folder, "cpu.cfs_quota_us", ""),
                           read_number(folder, "cpu.cfs_period_us", "")));
}

static uint64_t read_memory_limit(const char *folder)
{
    return least(
        least(read_number(folder, "memory.max", ""), read_number(folder, "memory.high", "")),
        read_number(folder, "memory.limit_in_bytes", ""));
}

static uint64_t least_upwards(const char *root, const char *mount, struct bytes group,
                              limit_reader *read_limit)
{
    uint64_t limit = NO_LIMIT;
    for (size_t size = 0; size <= group.size; size++) {
        char folder[PATH_MAX];
        if ((size == group.size || group.data[size] == '/') &&
            (size_t)snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%.*s", root, mount,
                             (int)size, (const char *)group.data) < sizeof folder) {
            limit = least(limit, read_limit(folder));
        }
    }
    return limit;
}

static bool lists(struct bytes controllers, const char *wanted)
{
    struct bytes controller;
    while (text_next_part(&controllers, ',', &controller)) {
        if (bytes_equal(controller, bytes_of_text(wanted))) {
            return true;
        }
    }
    return false;
}

/* Each line of /proc/self/cgroup is "id:controllers:group". Version 2 names no controllers, and
 * version 1 mounts each under its name. */
static uint64_t cgroup_limit(const char *root, const char *controller, limit_reader *read_limit)
{
    struct buffer text = {0};
    struct bytes rest = {0};
    if (read_file(root, "proc/self/cgroup", &text)) {
        rest = buffer_bytes(&text);
    }
    uint64_t limit = NO_LIMIT;
    struct bytes line;
    while (text_next_part(&rest, '\n', &line)) {
        struct bytes id;
        struct bytes controllers;
        if (!text_next_part(&line, ':', &id) || !text_next_part(&line, ':', &controllers)) {
            continue;
        }
        if (controllers.size == 0) {
            limit = least(limit, least_upwards(root, "", line, read_limit));
        } else if (lists(controllers, controller)) {
            limit = least(limit, least_upwards(root, controller, line, read_limit));
        }
    }
    buffer_free(&text);
    return limit;
}

uint64_t system_usable_cores(const char *root)
{
    cpu_set_t allowed;
    const int64_t cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                              ? CPU_COUNT(&allowed)
                              : sysconf(_SC_NPROCESSORS_ONLN);
    return cores < 1 ? 1 : least((uint64_t)cores, cgroup_limit(root, "cpu", read_core_limit));
}

uint64_t system_machine_memory(const char *root)
{
    const uint64_t total_kb = read_number(root, "proc/meminfo", "MemTotal:");
    return total_kb == NO_LIMIT ? 0 : total_kb * 1024;
}

uint64_t system_usable_memory(const char *root)
{
    const uint64_t machine = system_machine_memory(root);
    const uint64_t bytes =
        least(machine == 0 ? NO_LIMIT : machine, cgroup_limit(root, "memory", read_memory_limit));
    return bytes == NO_LIMIT ? 0 : bytes;
}

uint64_t system_resident_bytes(const char *root)
{
    const uint64_t pages = read_number(root, "proc/self/statm", " ");
    return pages == NO_LIMIT ? 0 : pages * (uint64_t)sysconf(_SC_PAGESIZE);
}

int64_t system_time_us(void)
{
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_REALTIME, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}
