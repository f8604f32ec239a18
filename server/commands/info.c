/* INFO renders one sample by the table of figures. */
#include <inttypes.h>

#include "server/commands/call.h"
#include "server/commands/families.h"
#include "server/commands/services.h"
#include "server/metrics/figures.h"
#include "server/metrics/monitor.h"

static bool is_section(const struct figure_section *section, const char *name)
{
    return strcmp(section->name, name) == 0;
}

static bool is_asked_for(const struct call *call, const struct figure_section *section)
{
    const bool is_default = !is_section(section, "commandstats");
    for (size_t i = 1; i < call->count; i++) {
        const struct bytes word = call->arguments[i];
        if (argument_is(word, section->name) || argument_is(word, "all") ||
            argument_is(word, "everything") || (is_default && argument_is(word, "default"))) {
            return true;
        }
    }
    return call->count == 1 && is_default;
}

static bool add_commands(const struct sample *sample, struct buffer *text)
{
    bool fits = true;
    for (size_t i = 0; fits && i < table_size(); i++) {
        const struct command_sample *command = &sample->commands[i];
        if (command->calls == 0 && command->rejected == 0) {
            continue;
        }
        const double total_us = (double)command->duration_ns / 1000;
        fits = buffer_format(text,
                             "cmdstat_%s:calls=%" PRIu64 ",usec=%" PRIu64 ",usec_per_call=%.2f"
                             ",rejected_calls=%" PRIu64 ",failed_calls=%" PRIu64 "\r\n",
                             table_row(i)->full_name, command->calls, command->duration_ns / 1000,
                             command->calls == 0 ? 0 : total_us / (double)command->calls,
                             command->rejected, command->failed);
    }
    return fits;
}

static bool add_databases(const struct sample *sample, struct buffer *text)
{
    bool fits = true;
    for (size_t i = 0; fits && i < DATABASES_VISIBLE; i++) {
        const struct database_stats *database = &sample->store.databases[i];
        fits = database->keys == 0 ||
               buffer_format(
                   text, "db%zu:keys=%" PRIu64 ",expires=%" PRIu64 ",avg_ttl=%" PRIu64 "\r\n", i,
                   database->keys, database->keys_with_deadline, database->average_ttl_ms);
    }
    return fits;
}

static bool add_section(const struct figure_section *section, const struct sample *sample,
                        struct buffer *text)
{
    bool fits = buffer_format(text, "%s# %s\r\n", text->size == 0 ? "" : "\r\n", section->title);
    for (const struct figure *figure = section->figures; fits && figure->name != NULL; figure++) {
        fits = buffer_format(text, "%s:", figure->name) && figure_format(figure, sample, text) &&
               buffer_format(text, "\r\n");
    }
    if (is_section(section, "commandstats")) {
        return fits && add_commands(sample, text);
    }
    return fits && (!is_section(section, "keyspace") || add_databases(sample, text));
}

static void info(struct call *call)
{
    struct sample sample;
    monitor_sample(call->services->monitor, &sample);
    struct buffer text = {0};
    bool fits = true;
    for (const struct figure_section *section = figure_sections(); fits && section->name != NULL;
         section++) {
        fits = !is_asked_for(call, section) || add_section(section, &sample, &text);
    }
    if (fits) {
        reply_verbatim(call->reply, text.data, text.size);
    } else {
        call_fail_memory(call);
    }
    buffer_free(&text);
}

/* clang-format off */
static const struct command commands[] = {
    {"info", info, -1, COMMAND_ON_LOOP, {0}, "[section [section ...]]",
     "Reports the server's state and counts.", NULL},
    {0},
};
/* clang-format on */

const struct family info_family = {"server", "Statistics", commands};
