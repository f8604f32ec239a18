#include "server/config/values.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>

#include "engine/base/number.h"
#include "engine/base/text.h"
#include "server/config/event_classes.h"
#include "server/system.h"

struct parse {
    const struct directive *directive;
    const struct bytes *words; /* exactly one, unless the kind is a list */
    size_t count;
    void *field;
    struct error *error;
};

static enum minikv_status refuse(const struct parse *parse, const char *reason)
{
    return error_set(parse->error, MINIKV_INVALID_ARGUMENT, "%s", reason);
}

static bool holds_zero(struct bytes word)
{
    return word.size > 0 && memchr(word.data, 0, word.size) != NULL;
}

static enum minikv_status refuse_choice(const struct parse *parse)
{
    const struct choice *choices = parse->directive->choices;
    if (choices == CHOICES_YES_NO) {
        return refuse(parse, "argument must be 'yes' or 'no'");
    }
    const enum minikv_status status = refuse(parse, "argument(s) must be one of the following:");
    for (const struct choice *choice = choices; choice->word != NULL; choice++) {
        error_set(parse->error, status, "%s %s%s", parse->error->message, choice->word,
                  choice[1].word == NULL ? "" : ",");
    }
    return status;
}

static enum minikv_status parse_choice(const struct parse *parse)
{
    const struct choice *choice = parse->directive->choices;
    while (choice->word != NULL && !text_is_word(parse->words[0], choice->word)) {
        choice++;
    }
    if (choice->word == NULL) {
        return refuse_choice(parse);
    }
    if (parse->directive->size == sizeof(bool)) {
        *(bool *)parse->field = choice->value != 0;
    } else {
        memcpy(parse->field, &choice->value, sizeof choice->value);
    }
    return MINIKV_OK;
}

static bool format_choice(const struct directive *directive, const void *field, struct buffer *out)
{
    uint32_t value;
    if (directive->size == sizeof(bool)) {
        value = *(const bool *)field;
    } else {
        memcpy(&value, field, sizeof value);
    }
    return buffer_append(out, bytes_of_text(choice_word(directive->choices, value)));
}

static enum minikv_status store_number(const struct parse *parse, int64_t number)
{
    const struct directive *directive = parse->directive;
    if (number < directive->minimum || number > directive->maximum) {
        return error_set(parse->error, MINIKV_INVALID_ARGUMENT,
                         "argument must be between %" PRId64 " and %" PRId64 " inclusive",
                         directive->minimum, directive->maximum);
    }
    *(int64_t *)parse->field = number;
    return MINIKV_OK;
}

static bool format_number(const struct directive *directive, const void *field, struct buffer *out)
{
    const int64_t number = *(const int64_t *)field;
    return directive->kind == VALUE_MODE ? buffer_format(out, "%" PRIo64, (uint64_t)number)
                                         : buffer_format(out, "%" PRId64, number);
}

static enum minikv_status parse_integer(const struct parse *parse)
{
    int64_t number;
    return number_parse_int64(parse->words[0], &number)
               ? store_number(parse, number)
               : refuse(parse, "argument couldn't be parsed into an integer");
}

/* A count of `unit`s that is followed by `suffix`, and that fits an int64_t. */
static bool read_scaled(struct bytes word, const char *suffix, uint64_t unit, uint64_t *product)
{
    const size_t suffix_size = strlen(suffix);
    if (word.size <= suffix_size) {
        return false;
    }
    const struct bytes digits = bytes_of(word.data, word.size - suffix_size);
    uint64_t count;
    if (!text_is_word(bytes_of(digits.data + digits.size, suffix_size), suffix) ||
        !number_parse_uint64(digits, &count) || count > INT64_MAX / unit) {
        return false;
    }
    *product = count * unit;
    return true;
}

static bool read_size(struct bytes word, uint64_t *size)
{
    static const struct {
        const char *suffix;
        uint64_t bytes;
    } UNITS[] = {
        {"", 1},        {"b", 1},        {"k", 1000},       {"kb", 1 << 10},
        {"m", 1000000}, {"mb", 1 << 20}, {"g", 1000000000}, {"gb", 1 << 30},
    };
    for (size_t i = 0; i < sizeof UNITS / sizeof UNITS[0]; i++) {
        if (read_scaled(word, UNITS[i].suffix, UNITS[i].bytes, size)) {
            return true;
        }
    }
    return false;
}

/* Few enough that the count of milliseconds cannot overflow. */
static bool read_seconds(struct bytes word, uint64_t *seconds)
{
    return number_parse_uint64(word, seconds) && *seconds <= UINT32_MAX;
}

static enum minikv_status parse_size(const struct parse *parse)
{
    uint64_t size;
    return read_size(parse->words[0], &size) ? store_number(parse, (int64_t)size)
                                             : refuse(parse, "argument must be a memory value");
}

static enum minikv_status parse_memory(const struct parse *parse)
{
    uint64_t percent;
    if (!read_scaled(parse->words[0], "%", 1, &percent)) {
        return parse_size(parse);
    }
    if (percent < 1 || percent > 100) {
        return refuse(parse, "a percentage must be between 1 and 100");
    }
    const uint64_t usable = system_usable_memory("");
    if (usable == 0) {
        return refuse(parse, "cannot tell how much memory there is; give a size instead");
    }
    return store_number(parse, (int64_t)(usable / 100 * percent));
}

static enum minikv_status parse_mode(const struct parse *parse)
{
    const struct bytes word = parse->words[0];
    int64_t mode = 0;
    size_t i = 0;
    for (; i < word.size && word.data[i] >= '0' && word.data[i] <= '7' && mode <= 0777; i++) {
        mode = mode * 8 + (word.data[i] - '0');
    }
    return i > 0 && i == word.size && mode <= 0777
               ? store_number(parse, mode)
               : refuse(parse, "argument must be an octal number between 0 and 777 inclusive");
}

static enum minikv_status parse_text(const struct parse *parse)
{
    const struct bytes word = parse->words[0];
    if (holds_zero(word)) {
        return refuse(parse, "argument must not hold a zero byte");
    }
    char **text = parse->field;
    free(*text);
    *text = word.size == 0 ? NULL : strndup((const char *)word.data, word.size);
    return word.size == 0 || *text != NULL ? MINIKV_OK : error_no_memory(parse->error);
}

static enum minikv_status parse_path(const struct parse *parse)
{
    const struct bytes word = parse->words[0];
    if (word.size >= PATH_MAX || holds_zero(word)) {
        return refuse(parse, "argument is not a valid path");
    }
    if (bytes_has_prefix(word, bytes_of_text("~"))) {
        return refuse(parse, "'~' is not expanded here; write the path in full");
    }
    if (word.size == 0 && parse->directive->initial[0] != '\0') {
        return refuse(parse, "argument must not be empty");
    }
    return parse_text(parse);
}

static bool format_text(const struct directive *directive, const void *field, struct buffer *out)
{
    (void)directive;
    const char *text = *(char *const *)field;
    return text == NULL || buffer_append(out, bytes_of_text(text));
}

static enum minikv_status parse_password(const struct parse *parse)
{
    const struct bytes word = parse->words[0];
    if (word.size > CONFIG_PASSWORD_LIMIT) {
        return error_set(parse->error, MINIKV_INVALID_ARGUMENT,
                         "a password may have at most %d bytes", CONFIG_PASSWORD_LIMIT);
    }
    struct password *password = parse->field;
    *password = (struct password){.size = word.size};
    bytes_copy(password->data, word);
    return MINIKV_OK;
}

static bool format_password(const struct directive *directive, const void *field,
                            struct buffer *out)
{
    (void)directive;
    const struct password *password = field;
    return buffer_append(out, bytes_of(password->data, password->size));
}

static enum minikv_status parse_addresses(const struct parse *parse)
{
    if (parse->count > CONFIG_BIND_LIMIT) {
        return refuse(parse, "Too many bind addresses specified.");
    }
    struct bind_list *list = parse->field;
    for (list->count = 0; list->count < parse->count; list->count++) {
        struct bytes host = parse->words[list->count];
        struct bind_address *address = &list->addresses[list->count];
        *address = (struct bind_address){.optional = bytes_has_prefix(host, bytes_of_text("-"))};
        if (address->optional) {
            host = bytes_of(host.data + 1, host.size - 1);
        }
        if (host.size == 0 || host.size >= sizeof address->host || holds_zero(host) ||
            host.data[0] == '#' || memchr(host.data, ',', host.size) != NULL) {
            return refuse(parse, "argument must be addresses or host names with spaces between");
        }
        memcpy(address->host, host.data, host.size);
    }
    return MINIKV_OK;
}

static bool format_addresses(const struct directive *directive, const void *field,
                             struct buffer *out)
{
    (void)directive;
    const struct bind_list *list = field;
    bool fits = true;
    for (size_t i = 0; fits && i < list->count; i++) {
        fits = buffer_format(out, "%s%s%s", i == 0 ? "" : " ",
                             list->addresses[i].optional ? "-" : "", list->addresses[i].host);
    }
    return fits;
}

static enum minikv_status parse_save_rules(const struct parse *parse)
{
    struct store_settings *settings = parse->field;
    if (parse->count == 0) {
        settings->save_rule_count = 0;
    }
    for (size_t i = 0; i < parse->count; i += 2) {
        struct save_rule rule;
        if (i + 1 == parse->count || !read_seconds(parse->words[i], &rule.seconds) ||
            rule.seconds == 0 || !number_parse_uint64(parse->words[i + 1], &rule.changes)) {
            return refuse(parse, "Invalid save parameters");
        }
        if (settings->save_rule_count == SAVE_RULE_LIMIT) {
            return error_set(parse->error, MINIKV_INVALID_ARGUMENT,
                             "there may be at most %d save rules", SAVE_RULE_LIMIT);
        }
        settings->save_rules[settings->save_rule_count++] = rule;
    }
    return MINIKV_OK;
}

static bool format_save_rules(const struct directive *directive, const void *field,
                              struct buffer *out)
{
    (void)directive;
    const struct store_settings *settings = field;
    bool fits = true;
    for (size_t i = 0; fits && i < settings->save_rule_count; i++) {
        fits = buffer_format(out, "%s%" PRIu64 " %" PRIu64, i == 0 ? "" : " ",
                             settings->save_rules[i].seconds, settings->save_rules[i].changes);
    }
    return fits;
}

static const char *const CLASS_NAMES[CLIENT_CLASSES] = {"normal", "slave", "pubsub"};

/* CLIENT_CLASSES if there is none of this name. */
static size_t find_class(struct bytes name)
{
    size_t class = 0;
    while (class < CLIENT_CLASSES && !text_is_word(name, CLASS_NAMES[class])) {
        class += 1;
    }
    return text_is_word(name, "replica") ? CLIENT_CLASS_REPLICA : class;
}

static enum minikv_status parse_output_limits(const struct parse *parse)
{
    if (parse->count % 4 != 0) {
        return refuse(parse, "Wrong number of arguments in buffer limit configuration.");
    }
    struct output_limit *limits = parse->field;
    for (size_t i = 0; i < parse->count; i += 4) {
        const struct bytes *words = parse->words + i;
        const size_t class = find_class(words[0]);
        if (class == CLIENT_CLASSES) {
            return refuse(parse, "Invalid client class specified in buffer limit configuration.");
        }
        struct output_limit limit;
        if (!read_size(words[1], &limit.hard_bytes) || !read_size(words[2], &limit.soft_bytes) ||
            !read_seconds(words[3], &limit.soft_s)) {
            return refuse(parse, "Error in hard, soft or soft_seconds setting in buffer limit "
                                 "configuration.");
        }
        limits[class] = limit;
    }
    return MINIKV_OK;
}

static bool format_output_limits(const struct directive *directive, const void *field,
                                 struct buffer *out)
{
    (void)directive;
    const struct output_limit *limits = field;
    bool fits = true;
    for (size_t i = 0; fits && i < CLIENT_CLASSES; i++) {
        fits = buffer_format(out, "%s%s %" PRIu64 " %" PRIu64 " %" PRIu64, i == 0 ? "" : " ",
                             CLASS_NAMES[i], limits[i].hard_bytes, limits[i].soft_bytes,
                             limits[i].soft_s);
    }
    return fits;
}

static enum minikv_status parse_event_classes(const struct parse *parse)
{
    return event_classes_parse(parse->words[0], parse->field, parse->error);
}

static bool format_event_classes(const struct directive *directive, const void *field,
                                 struct buffer *out)
{
    (void)directive;
    return event_classes_format(*(const uint32_t *)field, out);
}

static const struct {
    enum minikv_status (*parse)(const struct parse *parse);
    bool (*format)(const struct directive *directive, const void *field, struct buffer *out);
    bool is_list;
} KINDS[] = {
    [VALUE_CHOICE] = {parse_choice, format_choice, false},
    [VALUE_INTEGER] = {parse_integer, format_number, false},
    [VALUE_SIZE] = {parse_size, format_number, false},
    [VALUE_MEMORY] = {parse_memory, format_number, false},
    [VALUE_MODE] = {parse_mode, format_number, false},
    [VALUE_PATH] = {parse_path, format_text, false},
    [VALUE_PATH_IN_DIR] = {parse_path, format_text, false},
    [VALUE_FILE_NAME] = {parse_path, format_text, false},
    [VALUE_TEXT] = {parse_text, format_text, false},
    [VALUE_PASSWORD] = {parse_password, format_password, false},
    [VALUE_ADDRESSES] = {parse_addresses, format_addresses, true},
    [VALUE_SAVE_RULES] = {parse_save_rules, format_save_rules, true},
    [VALUE_OUTPUT_LIMITS] = {parse_output_limits, format_output_limits, true},
    [VALUE_EVENT_CLASSES] = {parse_event_classes, format_event_classes, false},
};

static enum minikv_status parse_list_in_one_word(struct parse parse)
{
    struct bytes items[DIRECTIVE_WORD_LIMIT];
    struct bytes rest = parse.words[0];
    struct bytes item;
    parse.words = items;
    parse.count = 0;
    while (text_next_part(&rest, ' ', &item)) {
        if (parse.count == DIRECTIVE_WORD_LIMIT) {
            return refuse(&parse, "too many arguments");
        }
        if (item.size > 0) {
            items[parse.count++] = item;
        }
    }
    return KINDS[parse.directive->kind].parse(&parse);
}

enum minikv_status value_parse(const struct directive *directive, const struct bytes *words,
                               size_t count, struct config_values *values, struct error *error)
{
    const struct parse parse = {directive, words, count, directive_field(directive, values), error};
    const bool is_list = KINDS[directive->kind].is_list;
    if (count == 0 || (count > 1 && !is_list)) {
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "wrong number of arguments: it takes %s, and has %zu",
                         is_list ? "at least one" : "one", count);
    }
    return is_list && count == 1 ? parse_list_in_one_word(parse)
                                 : KINDS[directive->kind].parse(&parse);
}

bool value_format(const struct directive *directive, const struct config_values *values,
                  struct buffer *out)
{
    return KINDS[directive->kind].format(directive, (const uint8_t *)values + directive->offset,
                                         out);
}
