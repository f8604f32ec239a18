/* Documents and their collections. */
#include "engine/api/iterator.h"
#include "engine/api/writing.h"
#include "engine/types/document_audit.h"

static_assert(MINIKV_ID_SIZE > DOCUMENT_GENERATED_ID_SIZE, "an id and its zero byte must fit");

enum operation {
    ADD_COLLECTION,
    DROP_COLLECTION,
    CREATE,
    CREATE_WITH_ID,
    UPDATE,
    DELETE,
};

struct change {
    enum operation operation;
    struct bytes collection;
    struct bytes id;
    struct bytes json;
    enum minikv_id_algorithm algorithm;
    uint8_t made_id[DOCUMENT_GENERATED_ID_SIZE];
};

static enum minikv_status apply(struct txn *txn, uint8_t database, void *context)
{
    struct change *change = context;
    (void)database;
    switch (change->operation) {
    case ADD_COLLECTION:
        return documents_add_collection(txn, change->collection, change->algorithm);
    case DROP_COLLECTION:
        return documents_drop_collection(txn, change->collection);
    case CREATE:
        return documents_create(txn, change->collection, change->json, change->made_id,
                                &change->id);
    case CREATE_WITH_ID:
        return documents_write(txn, DOCUMENT_CREATE, change->collection, change->id, change->json);
    case UPDATE:
        return documents_write(txn, DOCUMENT_UPDATE, change->collection, change->id, change->json);
    default:
        return documents_delete(txn, change->collection, change->id);
    }
}

static struct change describe(enum operation operation, const char *collection, const char *id)
{
    return (struct change){
        .operation = operation, .collection = bytes_of_text(collection), .id = bytes_of_text(id)};
}

enum minikv_status minikv_doc_add_collection(struct minikv *db, const char *collection,
                                             enum minikv_id_algorithm algorithm)
{
    if ((uint32_t)algorithm > MINIKV_ID_SEQ36) {
        return failure_argument("the id algorithm is not a minikv_id_algorithm");
    }
    struct change change = describe(ADD_COLLECTION, collection, "");
    change.algorithm = algorithm;
    return writing_run(db, WRITE_ADDS, apply, &change);
}

enum minikv_status minikv_doc_drop_collection(struct minikv *db, const char *collection)
{
    struct change change = describe(DROP_COLLECTION, collection, "");
    return writing_run(db, WRITE_REMOVES, apply, &change);
}

enum minikv_status minikv_doc_create(struct minikv *db, const char *collection,
                                     struct minikv_bytes json, char id[MINIKV_ID_SIZE])
{
    struct change change = describe(CREATE, collection, "");
    change.json = bytes_from(json);
    const enum minikv_status status = writing_run(db, WRITE_ADDS, apply, &change);
    if (status == MINIKV_OK) {
        *bytes_copy((uint8_t *)id, change.id) = '\0';
    }
    return status;
}

enum minikv_status minikv_doc_create_with_id(struct minikv *db, const char *collection,
                                             const char *id, struct minikv_bytes json)
{
    struct change change = describe(CREATE_WITH_ID, collection, id);
    change.json = bytes_from(json);
    return writing_run(db, WRITE_ADDS, apply, &change);
}

enum minikv_status minikv_doc_update(struct minikv *db, const char *collection, const char *id,
                                     struct minikv_bytes json)
{
    struct change change = describe(UPDATE, collection, id);
    change.json = bytes_from(json);
    return writing_run(db, WRITE_ADDS, apply, &change);
}

enum minikv_status minikv_doc_delete(struct minikv *db, const char *collection, const char *id)
{
    struct change change = describe(DELETE, collection, id);
    return writing_run(db, WRITE_REMOVES, apply, &change);
}

enum minikv_status minikv_doc_read(struct minikv *db, const char *collection, const char *id,
                                   struct minikv_value *json)
{
    struct reading reading;
    enum minikv_status status = reading_begin(&reading, db);
    if (status != MINIKV_OK) {
        return status;
    }
    struct buffer text = {0};
    status = documents_read(&reading.view, bytes_of_text(collection), bytes_of_text(id), &text,
                            failure_here());
    if (status == MINIKV_OK) {
        status = value_from_bytes(buffer_bytes(&text), json, failure_here());
    }
    buffer_free(&text);
    return reading_end(&reading, status);
}

static enum minikv_status find_records(const struct view *view, struct bytes collection,
                                       const struct members **records)
{
    *records = documents_records(view, collection);
    return document_name_check(collection, "collection name", failure_here());
}

enum minikv_status minikv_doc_exists(struct minikv *db, const char *collection, const char *id,
                                     bool *exists)
{
    struct reading reading;
    enum minikv_status status = reading_begin(&reading, db);
    if (status != MINIKV_OK) {
        return status;
    }
    const struct members *records = NULL;
    status = find_records(&reading.view, bytes_of_text(collection), &records);
    if (status == MINIKV_OK) {
        *exists = members_find(records, bytes_of_text(id), NULL);
    }
    return reading_end(&reading, status);
}

static enum minikv_status fill_documents(struct minikv_iterator *iterator, const struct view *view)
{
    const struct members *records = NULL;
    const enum minikv_status status = find_records(view, iterator->arguments[0], &records);
    return status != MINIKV_OK ? status : iterator_add_members(iterator, records, MINIKV_TYPE_JSON);
}

enum minikv_status minikv_doc_scan(struct minikv *db, const char *collection, const char *start,
                                   uint64_t limit, uint32_t flags,
                                   struct minikv_iterator **iterator)
{
    return iterator_create(db, fill_documents, bytes_of_text(collection), bytes_of_text(start),
                           limit, flags, iterator);
}

static enum minikv_status fill_names(struct minikv_iterator *iterator, const struct view *view)
{
    return iterator_add_members(iterator, documents_catalog(view), MINIKV_TYPE_BLOB);
}

enum minikv_status minikv_doc_collections(struct minikv *db, struct minikv_iterator **iterator)
{
    return iterator_create(db, fill_names, (struct bytes){0}, (struct bytes){0}, MINIKV_NO_LIMIT,
                           MINIKV_SCAN_KEYS_ONLY, iterator);
}

static enum minikv_status conclude(struct audit *audit, enum minikv_status status,
                                   minikv_reporter *report, void *context, uint64_t *total)
{
    if (status == MINIKV_OK) {
        *total = audit->total;
        for (size_t i = 0; report != NULL && i < audit_listed(audit); i++) {
            const struct finding *finding = audit_finding(audit, i);
            report(context, finding->type, finding->path, finding->description);
        }
    }
    audit_free(audit);
    return status;
}

enum minikv_status minikv_doc_check(struct minikv *db, minikv_reporter *report, void *context,
                                    uint64_t *total)
{
    const struct patience patience = handle_patience(db);
    struct audit audit = {0};
    struct pin *pin = NULL;
    enum minikv_status status = MINIKV_OK;
    while (status == MINIKV_OK && !audit.finished) {
        struct reading reading;
        status = reading_resume(&reading, db, &patience, &pin);
        if (status == MINIKV_OK) {
            status = audit_check_slice(&audit, &reading.view, failure_here());
            reading_end(&reading, status);
        }
    }
    reading_unpin(db, &pin);
    return conclude(&audit, status, report, context, total);
}

static enum minikv_status fix(struct txn *txn, uint8_t database, void *audit)
{
    (void)database;
    return audit_fix(audit, txn);
}

enum minikv_status minikv_doc_fix(struct minikv *db, minikv_reporter *report, void *context,
                                  uint64_t *total)
{
    struct audit audit = {0};
    return conclude(&audit, writing_run(db, WRITE_REMOVES, fix, &audit), report, context, total);
}
