#include "engine/tool/terminal.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "engine/tool/report.h"

enum {
    REDRAW_INTERVAL_MS = 100,
    MEGABYTE = 1024 * 1024,
};

static struct {
    bool shows_progress;
    bool is_drawn;
    const char *stage;
    int64_t next_draw_ms;
} terminal = {.stage = "Reading"};

static void show_progress(void *context, uint64_t done, uint64_t total)
{
    (void)context;
    terminal_progress(done, total);
}

static void show_warning(void *context, enum minikv_log_level level, const char *line)
{
    (void)context;
    if (level == MINIKV_LOG_WARNING) {
        terminal_complain(line);
    }
}

void terminal_attach(struct store_options *options)
{
    terminal.shows_progress = isatty(STDERR_FILENO) == 1;
    options->hooks.recovery_progress = show_progress;
    options->folder.logger.write = show_warning;
}

void terminal_stage(const char *stage)
{
    terminal.stage = stage;
}

void terminal_progress(uint64_t done, uint64_t total)
{
    if (!terminal.shows_progress || terminal.stage == NULL) {
        return;
    }
    const int64_t now_ms = clock_system()->steady_ms(clock_system());
    if (now_ms < terminal.next_draw_ms) {
        return;
    }
    terminal.next_draw_ms = now_ms + REDRAW_INTERVAL_MS;
    terminal.is_drawn = true;
    const uint64_t percent = done < total ? done * 100 / total : 100;
    (void)fprintf(stderr, "\r%s: %" PRIu64 "%s\033[K", terminal.stage,
                  total != 0 ? percent : done / MEGABYTE, total != 0 ? "%" : " MB");
}

void terminal_clear(void)
{
    if (terminal.is_drawn) {
        terminal.is_drawn = false;
        (void)fputs("\r\033[K", stderr);
    }
}

void terminal_complain(const char *message)
{
    terminal_clear();
    (void)fprintf(stderr, "minikv-tool: %s\n", report_printable(message).text);
}
