#include "engine/tool/lines.h"

#include <openssl/evp.h>
#include <stdlib.h>

#include "engine/base/text.h"
#include "engine/index/members.h"
#include "engine/types/typed.h"

/* Many programs that read JSON stumble over \u0000, so that does not count as text. */
json_t *lines_of_bytes(struct bytes bytes)
{
    if (bytes.size == 0) {
        return json_string("");
    }
    if (text_is_utf8(bytes) && memchr(bytes.data, 0, bytes.size) == NULL) {
        return json_stringn_nocheck((const char *)bytes.data, bytes.size);
    }
    uint8_t *encoded = malloc((bytes.size + 2) / 3 * 4 + 1);
    if (encoded == NULL) {
        return NULL;
    }
    const int size = EVP_EncodeBlock(encoded, bytes.data, (int)bytes.size);
    json_t *text = json_stringn_nocheck((const char *)encoded, (size_t)size);
    free(encoded);
    return json_pack("{so}", "base64", text);
}

json_t *lines_of_database(uint8_t database)
{
    return database == DATABASE_DOCUMENTS ? json_string("documents") : json_integer(database);
}

json_t *lines_of_key(uint8_t database, struct bytes key)
{
    return json_pack("{soso}", "db", lines_of_database(database), "key", lines_of_bytes(key));
}

static json_t *of_fields(const struct members *members)
{
    json_t *fields = json_array();
    struct members_cursor cursor = {.members = members};
    for (struct member member; members_next(&cursor, &member);) {
        json_t *pair = json_pack("[oo]", lines_of_bytes(member.name), lines_of_bytes(member.value));
        if (json_array_append_new(fields, pair) != 0) {
            json_decref(fields);
            return NULL;
        }
    }
    return fields;
}

static json_t *of_value(const struct entry *entry)
{
    struct buffer scratch = {0};
    struct bytes value;
    json_t *json = image_whole_value(entry, &scratch, &value) ? lines_of_bytes(value) : NULL;
    buffer_free(&scratch);
    return json;
}

json_t *lines_of_entry(uint8_t database, const struct entry *entry)
{
    const bool is_string = entry_is_string(entry);
    const int64_t deadline_ms = entry_deadline_ms(entry);
    return json_pack("{sososssoso*}", "db", lines_of_database(database), "key",
                     lines_of_bytes(entry_key(entry)), "type", typed_name(entry_type(entry)),
                     is_string ? "value" : "fields",
                     is_string ? of_value(entry) : of_fields(entry_members(entry)), "expires_at_ms",
                     deadline_ms != NO_DEADLINE ? json_integer(deadline_ms) : NULL);
}
