#include "engine/types/documents.h"

#include <inttypes.h>
#include <stdio.h>

#include "engine/base/text.h"
#include "engine/types/json.h"

/* For "%.*s". A name that is too long to be valid is left out. */
#define SHOWN(name) \
    (int)((name).size <= DOCUMENT_NAME_LIMIT ? (name).size : 0), (const char *)(name).data

struct bytes documents_records_key(struct bytes collection, uint8_t out[DOCUMENTS_KEY_SIZE])
{
    const uint8_t *end =
        bytes_copy(bytes_copy(out, bytes_of_text(DOCUMENTS_RECORDS_PREFIX)), collection);
    return bytes_of(out, (size_t)(end - out));
}

static const struct members *members_at(const struct view *view, struct bytes key)
{
    const struct entry *entry = view_peek(view, DATABASE_DOCUMENTS, key);
    return entry == NULL ? NULL : entry_members(entry);
}

const struct members *documents_catalog(const struct view *view)
{
    return members_at(view, bytes_of_text(DOCUMENTS_CATALOG_KEY));
}

const struct members *documents_records(const struct view *view, struct bytes collection)
{
    uint8_t key[DOCUMENTS_KEY_SIZE];
    return document_name_is_valid(collection)
               ? members_at(view, documents_records_key(collection, key))
               : NULL;
}

struct bytes documents_encode_collection(struct collection collection,
                                         char out[DOCUMENTS_COLLECTION_SIZE])
{
    const char *algorithm = document_algorithm_name(collection.algorithm);
    (void)snprintf(out, DOCUMENTS_COLLECTION_SIZE, "%s %" PRIu32, algorithm, collection.last);
    return bytes_of_text(collection.algorithm == MINIKV_ID_CUID2 ? algorithm : out);
}

bool documents_decode_collection(struct bytes value, struct collection *collection)
{
    struct bytes name;
    *collection = (struct collection){MINIKV_ID_CUID2, 0};
    return text_next_part(&value, ' ', &name) &&
           document_algorithm_named(name, &collection->algorithm) &&
           (collection->algorithm == MINIKV_ID_CUID2 ||
            document_id_parse(MINIKV_ID_SEQ10, value, &collection->last));
}

uint32_t documents_highest_number(const struct members *records, enum minikv_id_algorithm algorithm)
{
    uint32_t highest = 0;
    struct members_cursor cursor = {.members = records};
    for (struct member member; members_next(&cursor, &member);) {
        uint8_t scratch[DOCUMENT_GENERATED_ID_SIZE];
        uint32_t number = 0;
        if (document_id_parse(algorithm, member.name, &number) && number > highest &&
            bytes_equal(member.name, document_id_format(algorithm, number, scratch))) {
            highest = number;
        }
    }
    return highest;
}

static enum minikv_status check_collection_name(struct bytes name, struct error *error)
{
    return document_name_check(name, "collection name", error);
}

static enum minikv_status missing(struct bytes collection, struct bytes id, struct error *error)
{
    return error_set(error, MINIKV_NOT_FOUND, "document '%.*s' not found in collection '%.*s'",
                     SHOWN(id), SHOWN(collection));
}

enum minikv_status documents_render(struct member stored, struct buffer *out, struct error *error)
{
    const struct bytes json = stored.value;
    if (json.size < 2 || json.data[0] != '{') {
        return error_set(error, MINIKV_INVALID_VALUE,
                         "document '%.*s' is not a JSON object; see DOC.CHECK", SHOWN(stored.name));
    }
    const bool is_empty = json_is_blank(bytes_of(json.data + 1, json.size - 2));
    if (!buffer_format(out, "{\"id\":\"%.*s\"%s", (int)stored.name.size,
                       (const char *)stored.name.data, is_empty ? "" : ",") ||
        !buffer_append(out, bytes_of(json.data + 1, json.size - 1))) {
        return error_no_memory(error);
    }
    return MINIKV_OK;
}

enum minikv_status documents_read(const struct view *view, struct bytes collection, struct bytes id,
                                  struct buffer *out, struct error *error)
{
    struct member stored = {.name = id};
    if (members_find(documents_records(view, collection), id, &stored.value)) {
        return documents_render(stored, out, error);
    }
    const enum minikv_status status = check_collection_name(collection, error);
    return status != MINIKV_OK ? status : missing(collection, id, error);
}

enum minikv_status documents_strip(struct bytes json, const struct bytes *id, struct buffer *stored,
                                   struct error *error)
{
    struct json_member own = {0};
    enum minikv_status status = json_take_member(json, "id", &own, stored, error);
    if (status == MINIKV_OK && id != NULL && own.found &&
        !(own.is_plain && (own.value.size == 0 || bytes_equal(buffer_bytes(&own.value), *id)))) {
        status = error_set(error, MINIKV_INVALID_ID,
                           "invalid id: the one in the document contradicts '%.*s'", SHOWN(*id));
    }
    buffer_free(&own.value);
    return status;
}

enum minikv_status documents_put_collection(struct txn *txn, struct bytes name,
                                            struct collection collection)
{
    const enum minikv_status status = check_collection_name(name, txn_error(txn));
    if (status != MINIKV_OK) {
        return status;
    }
    char scratch[DOCUMENTS_COLLECTION_SIZE];
    const struct member listing = {name, documents_encode_collection(collection, scratch)};
    return txn_set_member(txn, DATABASE_DOCUMENTS, bytes_of_text(DOCUMENTS_CATALOG_KEY),
                          MINIKV_TYPE_HASH, listing);
}

enum minikv_status documents_add_collection(struct txn *txn, struct bytes name,
                                            enum minikv_id_algorithm algorithm)
{
    if (members_find(documents_catalog(txn_view(txn)), name, NULL)) {
        return error_set(txn_error(txn), MINIKV_EXISTS, "collection '%.*s' already exists",
                         SHOWN(name));
    }
    return documents_put_collection(txn, name, (struct collection){algorithm, 0});
}

enum minikv_status documents_drop_collection(struct txn *txn, struct bytes name)
{
    enum minikv_status status = check_collection_name(name, txn_error(txn));
    if (status != MINIKV_OK) {
        return status;
    }
    uint8_t key[DOCUMENTS_KEY_SIZE];
    const enum minikv_status of_records =
        txn_delete(txn, DATABASE_DOCUMENTS, documents_records_key(name, key));
    if (of_records != MINIKV_OK && of_records != MINIKV_NOT_FOUND) {
        return of_records;
    }
    status = txn_delete_member(txn, DATABASE_DOCUMENTS, bytes_of_text(DOCUMENTS_CATALOG_KEY), name);
    if (status == MINIKV_NOT_FOUND && of_records == MINIKV_NOT_FOUND) {
        return error_set(txn_error(txn), status, "collection '%.*s' not found", SHOWN(name));
    }
    return status == MINIKV_NOT_FOUND ? MINIKV_OK : status;
}

/* `addressed` is as for documents_strip. */
static enum minikv_status put_document(struct txn *txn, struct bytes collection, struct bytes id,
                                       struct bytes json, const struct bytes *addressed)
{
    struct buffer stored = {0};
    enum minikv_status status = documents_strip(json, addressed, &stored, txn_error(txn));
    if (status == MINIKV_OK) {
        uint8_t key[DOCUMENTS_KEY_SIZE];
        status = txn_set_member(txn, DATABASE_DOCUMENTS, documents_records_key(collection, key),
                                MINIKV_TYPE_HASH, (struct member){id, buffer_bytes(&stored)});
    }
    buffer_free(&stored);
    return status;
}

/* The sequence moves in the transaction that uses it, so no crash can part the two. */
static enum minikv_status next_id(struct txn *txn, struct bytes name,
                                  uint8_t scratch[DOCUMENT_GENERATED_ID_SIZE], struct bytes *id)
{
    struct collection collection = {MINIKV_ID_CUID2, 0};
    struct bytes value;
    if (members_find(documents_catalog(txn_view(txn)), name, &value) &&
        !documents_decode_collection(value, &collection)) {
        return error_set(txn_error(txn), MINIKV_INVALID_VALUE,
                         "the settings of collection '%.*s' are malformed; see DOC.CHECK",
                         SHOWN(name));
    }
    const struct members *records = documents_records(txn_view(txn), name);
    if (collection.algorithm == MINIKV_ID_CUID2) {
        enum minikv_status status = MINIKV_OK;
        do {
            status = document_id_draw(scratch, id, txn_error(txn));
        } while (status == MINIKV_OK && members_find(records, *id, NULL));
        return status;
    }
    do {
        if (collection.last == UINT32_MAX) {
            return error_set(txn_error(txn), MINIKV_OVERFLOW,
                             "the id sequence of collection '%.*s' is exhausted", SHOWN(name));
        }
        *id = document_id_format(collection.algorithm, ++collection.last, scratch);
    } while (members_find(records, *id, NULL));
    return documents_put_collection(txn, name, collection);
}

enum minikv_status documents_create(struct txn *txn, struct bytes collection, struct bytes json,
                                    uint8_t scratch[DOCUMENT_GENERATED_ID_SIZE], struct bytes *id)
{
    enum minikv_status status = check_collection_name(collection, txn_error(txn));
    if (status == MINIKV_OK) {
        status = next_id(txn, collection, scratch, id);
    }
    return status != MINIKV_OK ? status : put_document(txn, collection, *id, json, NULL);
}

enum minikv_status documents_write(struct txn *txn, enum document_write kind,
                                   struct bytes collection, struct bytes id, struct bytes json)
{
    struct error *error = txn_error(txn);
    enum minikv_status status = check_collection_name(collection, error);
    if (status == MINIKV_OK) {
        status = document_name_check(id, "id", error);
    }
    if (status != MINIKV_OK) {
        return status;
    }
    const bool exists = members_find(documents_records(txn_view(txn), collection), id, NULL);
    if (kind == DOCUMENT_UPDATE && !exists) {
        return missing(collection, id, error);
    }
    if (kind == DOCUMENT_CREATE && exists) {
        return error_set(error, MINIKV_EXISTS,
                         "document '%.*s' already exists in collection '%.*s'", SHOWN(id),
                         SHOWN(collection));
    }
    return put_document(txn, collection, id, json, &id);
}

enum minikv_status documents_delete(struct txn *txn, struct bytes collection, struct bytes id)
{
    enum minikv_status status = check_collection_name(collection, txn_error(txn));
    if (status == MINIKV_OK) {
        uint8_t key[DOCUMENTS_KEY_SIZE];
        status =
            txn_delete_member(txn, DATABASE_DOCUMENTS, documents_records_key(collection, key), id);
    }
    return status == MINIKV_NOT_FOUND ? missing(collection, id, txn_error(txn)) : status;
}
