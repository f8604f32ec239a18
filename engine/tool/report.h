/* What a subcommand prints: sentences for people or, under --json, one object for programs. */
#ifndef MINIKV_TOOL_REPORT_H
#define MINIKV_TOOL_REPORT_H

#include <jansson.h>

#include "engine/tool/tool.h"

struct report_text {
    char text[2 * ERROR_MESSAGE_SIZE];
};

/* Cut short if it does not fit. */
struct report_text report_format(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* With "?" for each control character, and each byte that is not UTF-8. */
struct report_text report_printable(const char *text);

/* Such as 2026-01-31T23:59:59.999Z. */
struct report_text report_time(int64_t time_ms);

/* In quotes and escaped; cut short if it is long. */
struct report_text report_quote(struct bytes bytes);

/* "s", unless there is one. */
const char *report_plural(uint64_t count);

/* A line, unless the report is in JSON. */
void report_say(const struct invocation *invocation, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* A line, if the report is in JSON. Takes over `object`. */
void report_json(const struct invocation *invocation, json_t *object);

/* A line in any case. Takes over `object`. */
void report_print_json(FILE *out, json_t *object);

json_t *report_number(uint64_t number);
json_t *report_string(const char *text);

#endif
