/* The main of every test program. It runs the tests of the tier that TEST_TIER names (fast, unless
 * set). If TEST_NAME is set, it runs those whose name contains it. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/support/scratch.h"
#include "tests/support/test.h"

static Suite *suite;
static int *skipped; /* shared with the tests' processes, which run one at a time */

static const char *setting_or(const char *name, const char *fallback)
{
    const char *value = getenv(name);
    return value != NULL && *value != '\0' ? value : fallback;
}

static Suite *the_suite(void)
{
    if (suite == NULL) {
        suite = suite_create("minikv");
    }
    return suite;
}

static double time_limit_seconds(const char *tier)
{
    if (strcmp(tier, "soak") == 0) {
        return 0;
    }
    return strcmp(tier, "slow") == 0 ? 600 : 180;
}

void test_register(const TTest *test, const char *tier, int count)
{
    if (strcmp(tier, setting_or("TEST_TIER", "fast")) != 0 ||
        strstr(test->name, setting_or("TEST_NAME", "")) == NULL) {
        return;
    }
    TCase *group = tcase_create(test->name);
    tcase_set_timeout(group, time_limit_seconds(tier));
    tcase_add_checked_fixture(group, scratch_begin_test, test_run_deferred);
    tcase_add_loop_test(group, test, 0, count);
    suite_add_tcase(the_suite(), group);
}

void test_skip(const char *reason)
{
    printf("skipped: %s: %s\n", tcase_name(), reason);
    test_run_deferred();
    ++*skipped;
    fflush(stdout);
    _exit(EXIT_SUCCESS); /* the test had no chance to free what it holds, so check no leaks */
}

int main(void)
{
    skipped =
        mmap(NULL, sizeof *skipped, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (skipped == MAP_FAILED || !scratch_begin_run()) {
        perror("cannot prepare the tests");
        return EXIT_FAILURE;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    signal(SIGPIPE, SIG_IGN);
    check_set_max_msg_size(16 * 1024);

    SRunner *runner = srunner_create(the_suite());
    srunner_run_all(runner, CK_NORMAL);
    const int failed = srunner_ntests_failed(runner);
    const int passed = srunner_ntests_run(runner) - failed - *skipped;
    srunner_free(runner);

    scratch_end_run(failed > 0);
    printf("%d passed, %d failed, %d skipped\n", passed, failed, *skipped);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
