#include "engine/store/effect.h"

/* Whether the record can work from `subject`, which may be NULL. */
static enum minikv_status check_subject(const struct record *record, const struct entry *subject)
{
    const bool of_container = record->type >= MINIKV_TYPE_HASH;
    bool suits = true;
    switch (record->kind) {
    case RECORD_SET:
        suits = !of_container;
        break;
    case RECORD_WRITE_AT:
        suits = !of_container && (subject == NULL || entry_is_string(subject));
        break;
    case RECORD_MEMBER_SET:
        suits = of_container && (subject == NULL || entry_type(subject) == record->type);
        break;
    default:
        if (subject == NULL) {
            return MINIKV_NOT_FOUND;
        }
        if (record->kind == RECORD_MEMBER_DELETE) {
            suits = !entry_is_string(subject);
            if (suits && !members_find(entry_members(subject), record->other, NULL)) {
                return MINIKV_NOT_FOUND;
            }
        }
    }
    return suits ? MINIKV_OK : MINIKV_TYPE_MISMATCH;
}

enum minikv_status effect_apply(const struct record *record, const struct entry *subject,
                                struct entry **result)
{
    const enum minikv_status status = check_subject(record, subject);
    if (status != MINIKV_OK) {
        return status;
    }
    switch (record->kind) {
    case RECORD_SET:
        *result = entry_create(record->key, record->type, record->value, record->deadline_ms);
        break;
    case RECORD_DELETE:
        *result = entry_create_tombstone(record->key);
        break;
    case RECORD_DEADLINE:
        *result = entry_create_copy(subject, record->key, record->deadline_ms);
        break;
    case RECORD_COPY:
        *result = entry_create_copy(subject, record->key, entry_deadline_ms(subject));
        break;
    case RECORD_WRITE_AT:
        *result =
            entry_create_patched(subject, record->key, record->type, record->offset, record->value);
        break;
    case RECORD_MEMBER_SET:
        *result = entry_create_with_member(subject, record->key, record->type, record->other,
                                           &record->value);
        break;
    case RECORD_MEMBER_DELETE:
        *result = entry_create_with_member(subject, record->key, entry_type(subject), record->other,
                                           NULL);
        break;
    default:
        return MINIKV_TYPE_MISMATCH;
    }
    return *result == NULL ? MINIKV_NO_MEMORY : MINIKV_OK;
}

/* A SET of the first piece, then a WRITE_AT of each other. */
static bool describe_string(const struct entry *entry, struct effect_cursor *cursor,
                            struct record *record)
{
    if (cursor->records == 0) {
        record->kind = RECORD_SET;
        record->deadline_ms = entry_deadline_ms(entry);
    } else if (cursor->offset < entry_value_size(entry)) {
        record->kind = RECORD_WRITE_AT;
        record->offset = (uint32_t)cursor->offset;
    } else {
        return false;
    }
    record->type = entry_type(entry);
    record->value = entry_value_piece(entry, cursor->offset);
    cursor->offset += record->value.size;
    return true;
}

/* A MEMBER_SET of each member, then the deadline if there is one. */
static bool describe_container(const struct entry *entry, struct effect_cursor *cursor,
                               struct record *record)
{
    struct member member;
    cursor->members.members = entry_members(entry);
    if (members_next(&cursor->members, &member)) {
        record->kind = RECORD_MEMBER_SET;
        record->type = entry_type(entry);
        record->other = member.name;
        record->value = member.value;
        return true;
    }
    record->kind = RECORD_DEADLINE;
    record->deadline_ms = entry_deadline_ms(entry);
    return record->deadline_ms != NO_DEADLINE && cursor->records == cursor->members.rank;
}

bool effect_describe(const struct entry *entry, uint8_t database, struct effect_cursor *cursor,
                     struct record *record)
{
    *record = (struct record){.database = database, .key = entry_key(entry)};
    const bool more = entry_is_string(entry) ? describe_string(entry, cursor, record)
                                             : describe_container(entry, cursor, record);
    cursor->records += more;
    return more;
}
