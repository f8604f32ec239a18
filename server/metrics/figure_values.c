/* Reading figures out of a sample. The table itself is in figures.c. */
#include "server/metrics/figures.h"

#include <inttypes.h>

static const void *field_of(const struct figure *figure, const struct sample *sample)
{
    return (const uint8_t *)sample + figure->offset;
}

static bool format_human(uint64_t bytes, struct buffer *out)
{
    if (bytes < 1024) {
        return buffer_format(out, "%" PRIu64 "B", bytes);
    }
    const char *unit = "KMGTP";
    double amount = (double)bytes / 1024;
    for (; amount >= 1024 && unit[1] != '\0'; unit++) {
        amount /= 1024;
    }
    return buffer_format(out, "%.2f%c", amount, *unit);
}

/* A path may hold a line break, which would read as the start of another figure. */
static bool format_text(const char *text, struct buffer *out)
{
    const size_t start = out->size;
    const bool fits = buffer_append(out, bytes_of_text(text));
    for (size_t i = start; i < out->size; i++) {
        out->data[i] = out->data[i] < ' ' ? '?' : out->data[i];
    }
    return fits;
}

bool figure_format(const struct figure *figure, const struct sample *sample, struct buffer *out)
{
    const void *field = field_of(figure, sample);
    switch (figure->form) {
    case FIGURE_COUNT:
    case FIGURE_LEVEL:
        return buffer_format(out, "%" PRIu64, *(const uint64_t *)field);
    case FIGURE_SIGNED:
        return buffer_format(out, "%" PRId64, *(const int64_t *)field);
    case FIGURE_HUMAN:
        return format_human(*(const uint64_t *)field, out);
    case FIGURE_DECIMAL:
        return buffer_format(out, "%.2f", *(const double *)field);
    case FIGURE_SECONDS:
        return buffer_format(out, "%.6f", *(const double *)field);
    case FIGURE_FLAG:
        return format_text(*(const bool *)field ? "1" : "0", out);
    case FIGURE_FAILED:
        return format_text(*(const bool *)field ? "err" : "ok", out);
    case FIGURE_TEXT:
        return format_text(*(const char *const *)field, out);
    case FIGURE_CONSTANT:
        break;
    }
    return format_text(figure->constant, out);
}

bool figure_format_number(const struct figure *figure, const struct sample *sample,
                          struct buffer *out)
{
    return figure->form == FIGURE_FAILED
               ? format_text(*(const bool *)field_of(figure, sample) ? "0" : "1", out)
               : figure_format(figure, sample, out);
}

void figures_subtract(struct sample *sample, const struct sample *baseline)
{
    /* Two rows may share a field, which must not be reduced twice. */
    bool done[sizeof *sample / sizeof(uint64_t)] = {false};
    for (const struct figure_section *section = figure_sections(); section->name != NULL;
         section++) {
        for (const struct figure *figure = section->figures; figure->name != NULL; figure++) {
            bool *is_done = &done[figure->offset / sizeof(uint64_t)];
            if (figure->form == FIGURE_COUNT && !*is_done) {
                void *field = (uint8_t *)sample + figure->offset;
                *(uint64_t *)field -= *(const uint64_t *)field_of(figure, baseline);
                *is_done = true;
            }
        }
    }
}
