/* The table of figures: the name, meaning and place in a sample of each single value that the
 * server reports. Whatever shows figures renders this table, and the manual is made from it.
 *
 * To add one, give it a field in sample.h, fill that in monitor.c, and add a row. Any thread. */
#ifndef MINIKV_SERVER_METRICS_FIGURES_H
#define MINIKV_SERVER_METRICS_FIGURES_H

#include "engine/base/buffer.h"
#include "server/metrics/sample.h"

enum figure_form {
    FIGURE_COUNT,    /* a uint64_t that only grows, until CONFIG RESETSTAT */
    FIGURE_LEVEL,    /* a uint64_t */
    FIGURE_SIGNED,   /* an int64_t */
    FIGURE_HUMAN,    /* a uint64_t of bytes that another row has too, shown like 1.50M */
    FIGURE_DECIMAL,  /* a double */
    FIGURE_SECONDS,  /* a double that only grows, shown to the microsecond */
    FIGURE_FLAG,     /* a bool, shown as 1 or 0 */
    FIGURE_FAILED,   /* a bool, shown as "err" or "ok" */
    FIGURE_TEXT,     /* a const char * */
    FIGURE_CONSTANT, /* no field: the row has the text */
};

struct figure {
    const char *name; /* NULL ends an array */
    enum figure_form form;
    size_t offset;
    const char *constant;
    const char *meaning;
};

struct figure_section {
    const char *name; /* lower case; NULL ends the array */
    const char *title;
    const struct figure *figures;
};

/* In the order of Redis's INFO. */
const struct figure_section *figure_sections(void);

/* Appends the value as INFO shows it, on one line. False when memory runs out. */
bool figure_format(const struct figure *figure, const struct sample *sample, struct buffer *out);

/* The same for a figure that is a number, with 1 for "ok" and 0 for "err". */
bool figure_format_number(const struct figure *figure, const struct sample *sample,
                          struct buffer *out);

/* Subtracts every FIGURE_COUNT. */
void figures_subtract(struct sample *sample, const struct sample *baseline);

#endif
