#include <sched.h>
#include <unistd.h>

#include "engine/disk/file.h"
#include "server/system.h"
#include "tests/support/scratch.h"
#include "tests/support/test.h"

#define MB (UINT64_C(1024) * 1024)

static void put(const char *root, const char *name, const char *content)
{
    const char *path = test_format("%s/%s", root, name);
    const struct file here = file_working_directory(NULL);
    struct error error;
    ck_assert_int_eq(
        directory_make(&here, test_format("%.*s", (int)(strrchr(path, '/') - path), path), &error),
        MINIKV_OK);
    scratch_write(path, bytes_of_text(content));
}

/* A machine with 1,000 MB. */
static const char *machine(const char *cgroups)
{
    const char *root = scratch_folder();
    put(root, "proc/meminfo", "MemTotal:        1024000 kB\nMemFree:            5 kB\n");
    put(root, "proc/self/cgroup", cgroups);
    return root;
}

static uint64_t cores_of_at_least_two(void)
{
    const uint64_t cores = system_usable_cores(scratch_folder());
    if (cores < 2) {
        test_skip("a quota shows only with two cores or more");
    }
    return cores;
}

TEST(without_a_limit_all_memory_is_usable)
{
    const char *root = machine("0::/app\n4:memory:/app\n");
    put(root, "sys/fs/cgroup/app/memory.max", "max\n");
    put(root, "sys/fs/cgroup/memory/app/memory.limit_in_bytes", "9223372036854771712\n");
    ck_assert_uint_eq(system_usable_memory(root), 1000 * MB);
}

TEST(the_tightest_group_above_limits_memory)
{
    const char *root = machine("0::/system.slice/app:1.service\n");
    put(root, "sys/fs/cgroup/system.slice/app:1.service/memory.max", "209715200\n");
    ck_assert_uint_eq(system_usable_memory(root), 200 * MB);
    put(root, "sys/fs/cgroup/system.slice/memory.max", "104857600\n");
    ck_assert_uint_eq(system_usable_memory(root), 100 * MB);
    put(root, "sys/fs/cgroup/system.slice/memory.high", "52428800\n");
    ck_assert_uint_eq(system_usable_memory(root), 50 * MB);
}

TEST(a_container_finds_its_limit_at_the_root_of_the_mount)
{
    const char *version_1 = machine("5:cpu,cpuacct:/docker/abc\n4:memory:/docker/abc\n");
    put(version_1, "sys/fs/cgroup/memory/memory.limit_in_bytes", "104857600\n");
    ck_assert_uint_eq(system_usable_memory(version_1), 100 * MB);

    const char *version_2 = machine("0::/\n");
    put(version_2, "sys/fs/cgroup/memory.max", "104857600\n");
    ck_assert_uint_eq(system_usable_memory(version_2), 100 * MB);
}

TEST(what_cannot_be_read_is_zero)
{
    ck_assert_uint_eq(system_usable_memory(scratch_folder()), 0);
    ck_assert_uint_eq(system_resident_bytes(scratch_folder()), 0);
}

TEST(a_version_2_quota_is_rounded_up_to_whole_cores)
{
    const uint64_t cores = cores_of_at_least_two();
    const char *root = machine("0::/app\n");
    put(root, "sys/fs/cgroup/app/cpu.max", "max 100000\n");
    ck_assert_uint_eq(system_usable_cores(root), cores);
    put(root, "sys/fs/cgroup/app/cpu.max", "50000 100000\n");
    ck_assert_uint_eq(system_usable_cores(root), 1);
    put(root, "sys/fs/cgroup/app/cpu.max", "150000 100000\n");
    ck_assert_uint_eq(system_usable_cores(root), 2);
}

TEST(a_version_1_quota_limits_cores)
{
    const uint64_t cores = cores_of_at_least_two();
    const char *root = machine("6:cpuset:/other\n5:cpu,cpuacct:/app\n");
    put(root, "sys/fs/cgroup/cpu/app/cpu.cfs_period_us", "100000\n");
    put(root, "sys/fs/cgroup/cpu/app/cpu.cfs_quota_us", "-1\n");
    ck_assert_uint_eq(system_usable_cores(root), cores);
    put(root, "sys/fs/cgroup/cpu/app/cpu.cfs_quota_us", "100000\n");
    ck_assert_uint_eq(system_usable_cores(root), 1);
}

TEST(affinity_limits_cores)
{
    cores_of_at_least_two();
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    ck_assert_int_eq(sched_setaffinity(0, sizeof one, &one), 0);
    ck_assert_uint_eq(system_usable_cores(scratch_folder()), 1);
}

TEST(resident_size_is_the_second_figure_in_pages)
{
    const char *root = scratch_folder();
    put(root, "proc/self/statm", "9000 300 200 5 0 100 0\n");
    ck_assert_uint_eq(system_resident_bytes(root), 300 * (uint64_t)sysconf(_SC_PAGESIZE));
    ck_assert_uint_gt(system_resident_bytes(""), 0);
}
