#include "engine/store/effect.h"

enum minikv_status effect_apply(const struct record *record, const struct entry *subject,
                                struct entry **result)
{
    const bool creates = record->kind == RECORD_SET || record->kind == RECORD_WRITE_AT;
    if (subject == NULL && !creates) {
        return MINIKV_NOT_FOUND;
    }
    if (creates && record->type >= MINIKV_TYPE_HASH) {
        return MINIKV_TYPE_MISMATCH;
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
        if (subject != NULL && !entry_is_string(subject)) {
            return MINIKV_TYPE_MISMATCH;
        }
        *result =
            entry_create_patched(subject, record->key, record->type, record->offset, record->value);
        break;
    default:
        return MINIKV_TYPE_MISMATCH;
    }
    return *result == NULL ? MINIKV_NO_MEMORY : MINIKV_OK;
}

bool effect_describe(const struct entry *entry, uint8_t database, struct effect_cursor *cursor,
                     struct record *record)
{
    const bool is_first = cursor->records == 0;
    if (!is_first && cursor->offset == entry_value_size(entry)) {
        return false;
    }
    *record = (struct record){
        .kind = is_first ? RECORD_SET : RECORD_WRITE_AT,
        .type = entry_type(entry),
        .database = database,
        .offset = (uint32_t)cursor->offset,
        .deadline_ms = is_first ? entry_deadline_ms(entry) : NO_DEADLINE,
        .key = entry_key(entry),
        .value = entry_value_piece(entry, cursor->offset),
    };
    cursor->records++;
    cursor->offset += record->value.size;
    return true;
}
