/* The table of directives. The parser, CONFIG GET and CONFIG SET all come from it, and the sample
 * files and the manual are tested against it.
 *
 * To add a directive, give it a field in config.h and a row in directives.c, and take it out of
 * foreign.c if it is there. CONFIG SET can change it if its field is in `settings`. Any thread. */
#ifndef MINIKV_SERVER_CONFIG_DIRECTIVES_H
#define MINIKV_SERVER_CONFIG_DIRECTIVES_H

#include "server/config/config.h"

enum {
    DIRECTIVE_LIMIT = 96,
    DIRECTIVE_WORD_LIMIT = 64, /* in one value */
};

struct config_values {
    struct config_startup startup;
    struct config_settings settings;
};

/* values.c says how each is read and shown. */
enum value_kind {
    VALUE_CHOICE,      /* a bool or an enum */
    VALUE_INTEGER,     /* an int64_t, or a uint64_t whose minimum is not negative */
    VALUE_SIZE,        /* a uint64_t, written with or without a unit */
    VALUE_MEMORY,      /* the same, or a percentage of what the process may use */
    VALUE_MODE,        /* a uint64_t, in octal */
    VALUE_PATH,        /* a char *; a relative one starts at the working directory */
    VALUE_PATH_IN_DIR, /* the same, but as in Redis it starts at `dir`, if that is given */
    VALUE_FILE_NAME,   /* a char *, kept as it is given */
    VALUE_TEXT,        /* a char *, of words that its user makes sense of */
    VALUE_PASSWORD,
    VALUE_ADDRESSES,
    VALUE_SAVE_RULES, /* the store_settings; each line adds to the rules so far */
    VALUE_OUTPUT_LIMITS,
    VALUE_EVENT_CLASSES,
};

struct choice {
    const char *word; /* NULL ends a list; the first word for a value is the one shown */
    uint32_t value;
};

extern const struct choice CHOICES_YES_NO[];

struct directive {
    const char *name;
    const char *initial; /* the default, as one word of a file would give it */
    enum value_kind kind;
    size_t offset; /* of its field in config_values */
    size_t size;
    int64_t minimum;
    int64_t maximum;
    const struct choice *choices;
};

size_t directive_count(void);
const struct directive *directive_at(size_t index);
size_t directive_index(const struct directive *directive);

/* Ignores letter case. NULL if there is none. */
const struct directive *directive_find(struct bytes name);

/* The word that stands for `value`, which must be in the list. Static. */
const char *choice_word(const struct choice *choices, uint32_t value);
const char *directive_policy_name(enum eviction_policy policy);

static inline bool directive_can_change(const struct directive *directive)
{
    return directive->offset >= offsetof(struct config_values, settings);
}

static inline bool directive_is_path(const struct directive *directive)
{
    return directive->kind == VALUE_PATH || directive->kind == VALUE_PATH_IN_DIR ||
           directive->kind == VALUE_FILE_NAME;
}

static inline void *directive_field(const struct directive *directive, struct config_values *values)
{
    return (uint8_t *)values + directive->offset;
}

#endif
