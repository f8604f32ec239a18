#include "engine/tool/report.h"

#include <stdarg.h>
#include <time.h>

#include "engine/base/text.h"
#include "engine/tool/terminal.h"

enum {
    QUOTED_LIMIT = 80
};

struct report_text report_format(const char *format, ...)
{
    struct report_text result;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(result.text, sizeof result.text, format, arguments);
    va_end(arguments);
    return result;
}

/* The size of the character that `rest` starts with, or 0 if it is not fit for a terminal. */
static size_t printable_size(struct bytes rest)
{
    const size_t size = text_character_size(rest);
    const bool is_control = (size == 1 && (rest.data[0] < ' ' || rest.data[0] == 0x7f)) ||
                            (size == 2 && rest.data[0] == 0xc2 && rest.data[1] < 0xa0);
    return is_control ? 0 : size;
}

struct report_text report_printable(const char *text)
{
    struct report_text result = report_format("%s", text);
    const size_t end = strlen(result.text);
    for (size_t at = 0; at < end;) {
        const size_t size = printable_size(bytes_of(result.text + at, end - at));
        if (size == 0) {
            result.text[at] = '?';
        }
        at += size;
    }
    return result;
}

struct report_text report_time(int64_t time_ms)
{
    const time_t seconds = time_ms / 1000;
    struct tm utc;
    char date[64];
    if (time_ms < 0 || gmtime_r(&seconds, &utc) == NULL ||
        strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%S", &utc) == 0) {
        return report_format("%lld ms", (long long)time_ms);
    }
    return report_format("%s.%03dZ", date, (int)(time_ms % 1000));
}

struct report_text report_quote(struct bytes bytes)
{
    char inside[4 * QUOTED_LIMIT + 8] = "";
    size_t used = 0;
    size_t at = 0;
    while (at < bytes.size && at < QUOTED_LIMIT) {
        const uint8_t *next = bytes.data + at;
        const size_t size = printable_size(bytes_of(next, bytes.size - at));
        const char *escape = *next == '"' || *next == '\\' ? "\\" : "";
        used += (size_t)(size == 0 ? snprintf(inside + used, sizeof inside - used, "\\x%02x", *next)
                                   : snprintf(inside + used, sizeof inside - used, "%s%.*s", escape,
                                              (int)size, (const char *)next));
        at += size == 0 ? 1 : size;
    }
    return at == bytes.size ? report_format("\"%s\"", inside)
                            : report_format("\"%s\"... (%zu bytes)", inside, bytes.size);
}

const char *report_plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

void report_say(const struct invocation *invocation, const char *format, ...)
{
    if (tool_has(invocation, TOOL_JSON)) {
        return;
    }
    struct report_text line;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line.text, sizeof line.text, format, arguments);
    va_end(arguments);
    terminal_clear();
    (void)fprintf(invocation->out, "%s\n", report_printable(line.text).text);
}

void report_json(const struct invocation *invocation, json_t *object)
{
    if (tool_has(invocation, TOOL_JSON)) {
        terminal_clear();
        report_print_json(invocation->out, object);
    } else {
        json_decref(object);
    }
}

void report_print_json(FILE *out, json_t *object)
{
    (void)json_dumpf(object, out, JSON_COMPACT);
    (void)fputc('\n', out);
    json_decref(object);
}

json_t *report_number(uint64_t number)
{
    return json_integer((json_int_t)number);
}

json_t *report_string(const char *text)
{
    return json_string(report_printable(text).text);
}
