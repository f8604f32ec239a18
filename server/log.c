#include "server/log.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "engine/base/clock.h"
#include "engine/base/text.h"

enum {
    ESCAPE_SIZE = 4, /* \xNN */
    PREFIX_SIZE = 96,
    LINE_SIZE = PREFIX_SIZE + ESCAPE_SIZE * LOG_MESSAGE_LIMIT + 2,
};

static const char *const LEVEL_NAMES[] = {
    [LOG_LEVEL_DEBUG] = "debug",
    [LOG_LEVEL_VERBOSE] = "verbose",
    [LOG_LEVEL_NOTICE] = "notice",
    [LOG_LEVEL_WARNING] = "warning",
};

static _Atomic enum log_level threshold = LOG_LEVEL_NOTICE;

static struct {
    pthread_mutex_t lock;
    int descriptor;
    char path[PATH_MAX]; /* empty for standard output */
} sink = {PTHREAD_MUTEX_INITIALIZER, STDOUT_FILENO, ""};

struct line {
    char text[LINE_SIZE];
    size_t size;
};

static bool is_control(struct bytes character)
{
    const uint8_t first = character.data[0];
    return first < 0x20 || first == 0x7f || (first == 0xc2 && character.data[1] < 0xa0);
}

/* Ends `line`, which holds its prefix, with the message and a newline. */
static void finish_line(struct line *line, const char *message)
{
    struct bytes rest = bytes_of_text(message);
    while (rest.size > 0) {
        char *end = line->text + line->size;
        size_t size = text_character_size(rest);
        if (size == 0 || is_control(rest)) {
            size = 1;
            line->size += (size_t)snprintf(end, ESCAPE_SIZE + 1, "\\x%02x", rest.data[0]);
        } else {
            memcpy(end, rest.data, size);
            line->size += size;
        }
        rest = bytes_of(rest.data + size, rest.size - size);
    }
    line->text[line->size++] = '\n';
}

/* A failure has nowhere to be reported. */
static void write_line(int descriptor, const struct line *line)
{
    size_t done = 0;
    while (done < line->size) {
        const ssize_t size = write(descriptor, line->text + done, line->size - done);
        if (size > 0) {
            done += (size_t)size;
        } else if (size == 0 || errno != EINTR) {
            return;
        }
    }
}

static void record(enum log_level level, const char *message)
{
    const int64_t now_ms = clock_system()->wall_ms(clock_system());
    const time_t now_s = (time_t)(now_ms / 1000);
    struct tm parts;
    char date[32] = "";
    if (gmtime_r(&now_s, &parts) != NULL) {
        (void)strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%S", &parts);
    }
    struct line line;
    line.size = (size_t)snprintf(line.text, PREFIX_SIZE, "%d %s.%03dZ %s ", (int)getpid(), date,
                                 (int)(now_ms % 1000), LEVEL_NAMES[level]);
    finish_line(&line, message);
    pthread_mutex_lock(&sink.lock);
    write_line(sink.descriptor, &line);
    pthread_mutex_unlock(&sink.lock);
}

static void copy_path(char path[PATH_MAX])
{
    pthread_mutex_lock(&sink.lock);
    memcpy(path, sink.path, PATH_MAX);
    pthread_mutex_unlock(&sink.lock);
}

/* If the process was started with a standard stream closed, the next file opened would take its
 * number, and lines meant for the terminal would land in the data. */
static bool fill_standard_streams(void)
{
    for (int standard = STDIN_FILENO; standard <= STDERR_FILENO; standard++) {
        if (fcntl(standard, F_GETFD) < 0 && open("/dev/null", O_RDWR | O_CLOEXEC) < 0) {
            return false;
        }
    }
    return true;
}

enum minikv_status log_open(const char *path, struct error *error)
{
    if (!fill_standard_streams()) {
        return error_system(error, errno, "cannot put /dev/null in place of a closed stream");
    }
    int descriptor = STDOUT_FILENO;
    if (path != NULL) {
        descriptor = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOCTTY, 0640);
        if (descriptor < 0) {
            return error_system(error, errno, "cannot open the log file %s", path);
        }
    }
    pthread_mutex_lock(&sink.lock);
    if (sink.path[0] != '\0') {
        (void)close(sink.descriptor);
    }
    sink.descriptor = descriptor;
    (void)snprintf(sink.path, sizeof sink.path, "%s", path == NULL ? "" : path);
    pthread_mutex_unlock(&sink.lock);
    return MINIKV_OK;
}

void log_reopen(void)
{
    char path[PATH_MAX];
    copy_path(path);
    struct error error;
    if (path[0] != '\0' && log_open(path, &error) != MINIKV_OK) {
        log_say(LOG_LEVEL_WARNING, "%s; going on with the old one", error.message);
    }
}

void log_set_level(enum log_level level)
{
    atomic_store(&threshold, level);
}

bool log_wants(enum log_level level)
{
    return level >= atomic_load(&threshold) && level < LOG_LEVEL_NOTHING;
}

void log_say(enum log_level level, const char *format, ...)
{
    if (!log_wants(level)) {
        return;
    }
    char message[LOG_MESSAGE_LIMIT + 1];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    record(level, message);
}

void log_fatal(const char *format, ...)
{
    char message[LOG_MESSAGE_LIMIT + 1];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    struct line line = {.text = "minikv-server: "};
    line.size = strlen(line.text);
    finish_line(&line, message);
    write_line(STDERR_FILENO, &line);

    char path[PATH_MAX];
    copy_path(path);
    if (path[0] != '\0') {
        record(LOG_LEVEL_WARNING, message);
    }
}

static void relay(void *context, enum minikv_log_level level, const char *line)
{
    static const enum log_level LEVELS[] = {
        [MINIKV_LOG_DEBUG] = LOG_LEVEL_DEBUG,
        [MINIKV_LOG_NOTICE] = LOG_LEVEL_NOTICE,
        [MINIKV_LOG_WARNING] = LOG_LEVEL_WARNING,
    };
    (void)context;
    log_say(LEVELS[level], "%s", line);
}

struct logger log_engine_logger(void)
{
    return (struct logger){.write = relay};
}
