/* yajl does the parsing. What it lets through is refused here: malformed UTF-8, form feeds and
 * vertical tabs as white space, and an unfinished token after the value. */
#include "engine/types/json.h"

#include <setjmp.h>
#include <stdlib.h>
#include <yajl/yajl_parse.h>

#include "engine/base/text.h"

enum {
    BLOCK_LIMIT = 16 /* a parser holds eight at most */
};

struct scan {
    struct bytes text;
    struct error *error;
    enum minikv_status status; /* why a callback stopped the parser */
    yajl_handle parser;
    bool at_end; /* the parser has had all the text, so its own position means nothing */
    size_t depth;
    size_t value_end; /* of the last value at depth 0 or 1, or of the opening brace */

    const char *name; /* of the member to look for, or NULL */
    struct json_member *member;
    bool in_member;
    size_t member_start; /* before its comma, if it has one */
    size_t member_end;

    /* yajl assumes that allocation cannot fail, so a failure jumps out of it. */
    void *blocks[BLOCK_LIMIT];
    jmp_buf out_of_memory;
};

static void *resize_block(void *context, void *block, size_t size)
{
    struct scan *scan = context;
    for (size_t i = 0; i < BLOCK_LIMIT; i++) {
        if (scan->blocks[i] == block) {
            void *resized = realloc(block, size);
            if (resized == NULL) {
                break;
            }
            scan->blocks[i] = resized;
            return resized;
        }
    }
    longjmp(scan->out_of_memory, 1);
}

static void *create_block(void *context, size_t size)
{
    return resize_block(context, NULL, size);
}

/* All of them go together, when the scan ends. */
static void keep_block(void *context, void *block)
{
    (void)context;
    (void)block;
}

static size_t position(const struct scan *scan)
{
    return scan->at_end ? scan->text.size : yajl_get_bytes_consumed(scan->parser);
}

static enum minikv_status refuse(struct scan *scan, size_t offset, const char *reason)
{
    size_t line = 1;
    size_t column = 1;
    for (size_t i = 0; i < offset && i < scan->text.size; i++) {
        const uint8_t byte = scan->text.data[i];
        line += byte == '\n';
        column = byte == '\n' ? 1 : column + ((byte & 0xc0) != 0x80);
    }
    scan->status = error_set(scan->error, MINIKV_INVALID_VALUE,
                             "invalid JSON at offset %zu (line %zu, column %zu): %.*s", offset,
                             line, column, (int)strcspn(reason, "\n"), reason);
    return scan->status;
}

static int end_value(struct scan *scan)
{
    if (scan->depth <= 1) {
        scan->value_end = position(scan);
        if (scan->in_member) {
            scan->in_member = false;
            scan->member_end = scan->value_end;
        }
    }
    return true;
}

static int on_string(void *context, const unsigned char *data, size_t size)
{
    struct scan *scan = context;
    if (scan->in_member && scan->depth == 1) {
        scan->member->is_plain = true;
        if (!buffer_assign(&scan->member->value, bytes_of(data, size))) {
            scan->status = error_no_memory(scan->error);
            return false;
        }
    }
    return end_value(scan);
}

static int on_number(void *context, const char *digits, size_t size)
{
    return on_string(context, (const unsigned char *)digits, size);
}

static int on_null(void *context)
{
    return on_string(context, NULL, 0);
}

static int on_boolean(void *context, int value)
{
    (void)value;
    return end_value(context);
}

static int on_open(void *context)
{
    struct scan *scan = context;
    if (++scan->depth > JSON_DEPTH_LIMIT) {
        _Static_assert(JSON_DEPTH_LIMIT == 512, "the message names the limit");
        refuse(scan, position(scan) - 1, "nested more than 512 levels deep");
        return false;
    }
    if (scan->depth == 1) {
        scan->value_end = position(scan);
    }
    return true;
}

static int on_close(void *context)
{
    struct scan *scan = context;
    scan->depth--;
    return end_value(scan);
}

static int on_name(void *context, const unsigned char *data, size_t size)
{
    struct scan *scan = context;
    if (scan->depth != 1 || scan->name == NULL ||
        !bytes_equal(bytes_of(data, size), bytes_of_text(scan->name))) {
        return true;
    }
    if (scan->member->found) {
        scan->status = error_set(scan->error, MINIKV_INVALID_VALUE,
                                 "the object has more than one \"%s\"", scan->name);
        return false;
    }
    scan->member->found = true;
    scan->in_member = true;
    scan->member_start = scan->value_end;
    return true;
}

static size_t skip_blanks(struct bytes text, size_t at)
{
    while (at < text.size && text.data[at] != '\0' && strchr(" \t\r\n", text.data[at]) != NULL) {
        at++;
    }
    return at;
}

bool json_is_blank(struct bytes text)
{
    return skip_blanks(text, 0) == text.size;
}

static enum minikv_status check_characters(struct scan *scan)
{
    const struct bytes text = scan->text;
    for (size_t at = 0, size = 0; at < text.size; at += size) {
        const uint8_t byte = text.data[at];
        size = byte < 0x80 ? 1 : text_character_size(bytes_of(text.data + at, text.size - at));
        if (size == 0) {
            return refuse(scan, at, "not UTF-8");
        }
        if (byte == '\f' || byte == '\v') {
            return refuse(scan, at, "a control character");
        }
    }
    return MINIKV_OK;
}

static enum minikv_status parse(struct scan *scan)
{
    static const yajl_callbacks callbacks = {
        .yajl_null = on_null,
        .yajl_boolean = on_boolean,
        .yajl_number = on_number,
        .yajl_string = on_string,
        .yajl_start_map = on_open,
        .yajl_map_key = on_name,
        .yajl_end_map = on_close,
        .yajl_start_array = on_open,
        .yajl_end_array = on_close,
    };
    yajl_alloc_funcs allocator = {create_block, resize_block, keep_block, scan};
    scan->parser = yajl_alloc(&callbacks, &allocator, scan);
    yajl_config(scan->parser, yajl_dont_validate_strings, 1);
    yajl_config(scan->parser, yajl_allow_trailing_garbage, 1);

    yajl_status outcome = yajl_parse(scan->parser, scan->text.data, scan->text.size);
    if (outcome == yajl_status_ok && (scan->depth > 0 || scan->value_end == 0)) {
        scan->at_end = true;
        outcome = yajl_complete_parse(scan->parser);
    }
    if (outcome == yajl_status_error) {
        const char *message = (const char *)yajl_get_error(scan->parser, 0, NULL, 0);
        const char *colon = strstr(message, ": ");
        const size_t read = position(scan); /* the fault is in the last byte that was read */
        return refuse(scan, scan->at_end || read == 0 ? read : read - 1,
                      colon != NULL ? colon + 2 : message);
    }
    const size_t end = skip_blanks(scan->text, scan->value_end);
    if (scan->status == MINIKV_OK && end != scan->text.size) {
        return refuse(scan, end, "more text after the value");
    }
    return scan->status;
}

static enum minikv_status parse_within_memory(struct scan *scan)
{
    if (setjmp(scan->out_of_memory) != 0) {
        return error_no_memory(scan->error);
    }
    return parse(scan);
}

static enum minikv_status run(struct scan *scan)
{
    enum minikv_status status = check_characters(scan);
    if (status == MINIKV_OK) {
        status = parse_within_memory(scan);
    }
    for (size_t i = 0; i < BLOCK_LIMIT; i++) {
        free(scan->blocks[i]);
    }
    return status;
}

enum minikv_status json_check(struct bytes text, struct error *error)
{
    struct scan scan = {.text = text, .error = error};
    return run(&scan);
}

enum minikv_status json_take_member(struct bytes text, const char *name, struct json_member *member,
                                    struct buffer *rest, struct error *error)
{
    struct scan scan = {.text = text, .error = error, .name = name, .member = member};
    const enum minikv_status status = run(&scan);
    if (status != MINIKV_OK) {
        return status;
    }
    const size_t start = skip_blanks(text, 0);
    if (text.data[start] != '{') {
        return error_set(error, MINIKV_INVALID_VALUE, "the JSON is not an object");
    }
    const size_t cut_start = member->found ? scan.member_start : scan.value_end;
    size_t cut_end = member->found ? scan.member_end : scan.value_end;
    if (cut_start == start + 1) { /* a first member takes the comma after it instead */
        const size_t next = skip_blanks(text, cut_end);
        cut_end = text.data[next] == ',' ? next + 1 : cut_end;
    }
    if (!buffer_assign(rest, bytes_of(text.data + start, cut_start - start)) ||
        !buffer_append(rest, bytes_of(text.data + cut_end, scan.value_end - cut_end))) {
        return error_no_memory(error);
    }
    return MINIKV_OK;
}
