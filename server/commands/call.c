#include "server/commands/call.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>

enum {
    LINE_SIZE = 1024
};

static size_t piece_of_rope(const void *rope, size_t offset, const uint8_t **data)
{
    const struct bytes piece = rope_piece(rope, offset);
    *data = piece.data;
    return piece.size;
}

static void release_rope(void *rope)
{
    rope_release(rope);
}

static const struct reply_source rope_source = {piece_of_rope, release_rope};

void call_reply_value_part(struct call *call, const struct entry *entry, size_t offset, size_t size)
{
    struct rope *rope = entry_rope(entry);
    if (rope == NULL) {
        reply_bulk(call->reply, entry_inline_value(entry).data + offset, size);
    } else if (size <= ENTRY_INLINE_LIMIT) {
        /* A reference would keep the whole value alive for the sake of a few bytes. */
        uint8_t part[ENTRY_INLINE_LIMIT];
        entry_value_read(entry, offset, size, part);
        reply_bulk(call->reply, part, size);
    } else {
        reply_bulk_from(call->reply, &rope_source, rope_retain(rope), offset, size);
    }
}

void call_reply_value(struct call *call, const struct entry *entry)
{
    if (entry->form == ENTRY_INLINE) {
        call_reply_bytes(call, entry_inline_value(entry));
    } else {
        call_reply_value_part(call, entry, 0, entry_value_size(entry));
    }
}

void call_fail(struct call *call, const char *format, ...)
{
    /* Formatted first, since an argument may point into the reply that this replaces. */
    char text[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    reply_rewind(call->reply, call->start);
    reply_error(call->reply, "%s", text);
}

void call_fail_syntax(struct call *call)
{
    call_fail(call, "ERR syntax error");
}

void call_fail_arity(struct call *call)
{
    call_fail(call, "ERR wrong number of arguments for '%s' command", call->row->full_name);
}

void call_fail_type(struct call *call)
{
    call_fail(call, "WRONGTYPE Operation against a key holding the wrong kind of value");
}

void call_fail_integer(struct call *call)
{
    call_fail(call, "ERR value is not an integer or out of range");
}

void call_fail_memory(struct call *call)
{
    call_fail(call, "OOM the server could not allocate memory for this command");
}

void call_fail_with(struct call *call, const struct error *error)
{
    call->engine_status = error->status;
    switch (error->status) {
    case MINIKV_TYPE_MISMATCH:
        call_fail_type(call);
        break;
    case MINIKV_NO_MEMORY:
        call_fail_memory(call);
        break;
    case MINIKV_FULL:
        call_fail(call, "OOM command not allowed when used memory > 'maxmemory'.");
        break;
    case MINIKV_READ_ONLY:
        call_fail(call, "READONLY You can't write against a read only replica.");
        break;
    case MINIKV_IO:
        call_fail(call, "MISCONF Errors writing to disk: %s", error->message);
        break;
    default:
        call_fail(call, "ERR %s", error->message);
        break;
    }
}

bool call_check(struct call *call, enum minikv_status status)
{
    if (status != MINIKV_OK) {
        call_fail_with(call, txn_error(call->txn));
    }
    return status == MINIKV_OK;
}

/* Delivery is not promised, so an event that does not fit is no reason to refuse the write. */
void call_add_event(struct call *call, const char *event, uint8_t database, struct bytes key)
{
    events_add(call->events, &(struct event){.name = event,
                                             .sequence = txn_save(call->txn).sequence,
                                             .database = database,
                                             .subject = key,
                                             .classes = call->events->classes});
}

const char *call_name_in_capitals(const struct table_row *row, char out[TABLE_NAME_SIZE])
{
    size_t size = 0;
    for (const char *name = row->command.name; *name != '\0' && size < TABLE_NAME_SIZE - 1;
         name++) {
        out[size++] = (char)toupper((unsigned char)*name);
    }
    out[size] = '\0';
    return out;
}

void call_help(struct call *call)
{
    const struct table_row *parent = call->row->parent;
    char name[TABLE_NAME_SIZE];
    char line[LINE_SIZE];

    reply_array(call->reply, 1 + 2 * parent->subcommand_count);
    (void)snprintf(line, sizeof line, "%s <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
                   call_name_in_capitals(parent, name));
    reply_status(call->reply, line);
    for (size_t i = 1; i <= parent->subcommand_count; i++) {
        const struct command *command = &parent[i].command;
        const char *syntax = command->syntax != NULL ? command->syntax : "";
        (void)snprintf(line, sizeof line, "%s%s%s", call_name_in_capitals(&parent[i], name),
                       syntax[0] != '\0' ? " " : "", syntax);
        reply_status(call->reply, line);
        (void)snprintf(line, sizeof line, "    %s", command->summary);
        reply_status(call->reply, line);
    }
}
