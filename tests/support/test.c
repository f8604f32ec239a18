#include "tests/support/test.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "engine/base/clock.h"

struct deferred {
    void (*action)(void *context);
    void *context;
    struct deferred *earlier;
};

static struct deferred *latest;
static pthread_mutex_t deferred_lock = PTHREAD_MUTEX_INITIALIZER;

void test_defer(void (*action)(void *context), void *context)
{
    struct deferred *deferred = malloc(sizeof *deferred);
    ck_assert_ptr_nonnull(deferred);
    pthread_mutex_lock(&deferred_lock);
    *deferred = (struct deferred){action, context, latest};
    latest = deferred;
    pthread_mutex_unlock(&deferred_lock);
}

void test_run_deferred(void)
{
    while (latest != NULL) {
        const struct deferred deferred = *latest;
        free(latest);
        latest = deferred.earlier;
        deferred.action(deferred.context);
    }
}

void *test_keep(void *memory)
{
    ck_assert_ptr_nonnull(memory);
    test_defer(free, memory);
    return memory;
}

char *test_format(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    ck_assert_int_ge(size, 0);
    return test_keep(text);
}

const char *test_show(struct bytes bytes)
{
    enum {
        SHOWN = 400
    };
    char text[4 * SHOWN + 1] = "";
    size_t size = 0;
    for (size_t i = 0; i < bytes.size && i < SHOWN; i++) {
        const uint8_t byte = bytes.data[i];
        if (byte == '\r' || byte == '\n') {
            size += (size_t)snprintf(text + size, 3, "\\%c", byte == '\r' ? 'r' : 'n');
        } else {
            size +=
                (size_t)snprintf(text + size, 5, byte < ' ' || byte > '~' ? "\\x%02x" : "%c", byte);
        }
    }
    return bytes.size > SHOWN ? test_format("\"%s\"... (%zu bytes)", text, bytes.size)
                              : test_format("\"%s\"", text);
}

void test_compare_bytes(const char *file, int line, struct bytes actual, struct bytes expected)
{
    ck_assert_msg(bytes_equal(actual, expected), "%s:%d: got %s, expected %s", file, line,
                  test_show(actual), test_show(expected));
}

uint64_t test_setting(const char *name, uint64_t fallback)
{
    const char *text = getenv(name);
    if (text == NULL || *text == '\0') {
        return fallback;
    }
    char *end = NULL;
    const uint64_t value = strtoull(text, &end, 10);
    if (*end != '\0') {
        fprintf(stderr, "%s is '%s', which is not a number\n", name, text);
        exit(EXIT_FAILURE);
    }
    return value;
}

bool test_is_sanitized(void)
{
#ifdef MINIKV_SANITIZED
    return true;
#else
    return false;
#endif
}

int64_t test_now_ms(void)
{
    return clock_stopwatch_ns() / 1000000;
}

void test_pause_ms(int64_t duration_ms)
{
    const struct timespec duration = {duration_ms / 1000, duration_ms % 1000 * 1000000};
    nanosleep(&duration, NULL);
}

void test_keep_waiting(const char *file, int line, const char *condition, int64_t began_ms)
{
    const int64_t waited_ms = test_now_ms() - began_ms;
    ck_assert_msg(waited_ms < TEST_PATIENCE_MS, "%s:%d: gave up waiting for %s", file, line,
                  condition);
    test_pause_ms(waited_ms < 50 ? 1 : 10);
}
