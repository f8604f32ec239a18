/* One pass serves both purposes: given a transaction, it repairs each fault as it meets it. */
#include "engine/types/document_audit.h"

#include "engine/store/walk.h"

enum {
    SLICE_BYTES = 256 * 1024,
    COST_OF_A_STEP = 256, /* in bytes, so that small members count too */
};

struct fault {
    const char *type;
    const char *description;
    const char *repair_type;
    const char *repair_description;
};

static const struct fault UNLISTED = {"unlisted_collection",
                                      "the collection has documents but was never added",
                                      "added_collection", "added the collection, with cuid2 ids"};
static const struct fault BAD_ALGORITHM = {"invalid_id_algorithm", "the id algorithm is unknown",
                                           "reset_id_algorithm", "set the id algorithm to cuid2"};
static const struct fault BAD_SEQUENCE = {"invalid_sequence", "the sequence has no valid number",
                                          "reset_sequence", "set the sequence to its highest id"};
static const struct fault BAD_COLLECTION = {"invalid_collection",
                                            "the name or the form is not a collection's",
                                            "removed_collection", "removed the collection"};
static const struct fault BAD_DOCUMENT = {"invalid_document",
                                          "it is not a JSON object, or its id is malformed",
                                          "removed_document", "removed the document"};
static const struct fault STORED_ID = {"stored_id", "the document is not in its stored form",
                                       "stripped_id", "stored the document without its id"};

struct pass {
    struct audit *audit;
    const struct view *view;
    struct txn *txn; /* NULL to change nothing */
    struct error *error;
    size_t cost;
    size_t cost_limit;
};

static char *append_printable(char *out, struct bytes name)
{
    for (size_t i = 0; i < name.size && i < DOCUMENT_NAME_LIMIT; i++) {
        *out++ = (char)(name.data[i] > ' ' && name.data[i] <= '~' ? name.data[i] : '?');
    }
    return out;
}

/* True if the fault is to be repaired; otherwise `status` says how the pass goes on. */
static bool note(struct pass *pass, const struct fault *fault, struct bytes collection,
                 const struct bytes *id, enum minikv_status *status)
{
    struct finding finding = {
        .type = pass->txn != NULL ? fault->repair_type : fault->type,
        .description = pass->txn != NULL ? fault->repair_description : fault->description,
    };
    char *end = append_printable(finding.path, collection);
    if (id != NULL) {
        *end = '/';
        append_printable(end + 1, *id);
    }
    const bool noted = ++pass->audit->total > AUDIT_FINDING_LIMIT ||
                       buffer_append(&pass->audit->findings, bytes_of(&finding, sizeof finding));
    *status = noted ? MINIKV_OK : error_no_memory(pass->error);
    return noted && pass->txn != NULL;
}

static enum minikv_status examine_listing(struct pass *pass, struct bytes key, struct member member)
{
    enum minikv_status status = MINIKV_OK;
    struct collection collection;
    if (!document_name_is_valid(member.name)) {
        if (note(pass, &BAD_COLLECTION, member.name, NULL, &status)) {
            status = txn_delete_member(pass->txn, DATABASE_DOCUMENTS, key, member.name);
        }
    } else if (!documents_decode_collection(member.value, &collection)) {
        const bool is_sequence = collection.algorithm != MINIKV_ID_CUID2;
        if (note(pass, is_sequence ? &BAD_SEQUENCE : &BAD_ALGORITHM, member.name, NULL, &status)) {
            collection.last = documents_highest_number(documents_records(pass->view, member.name),
                                                       collection.algorithm);
            status = documents_put_collection(pass->txn, member.name, collection);
        }
    }
    return status;
}

static enum minikv_status examine_document(struct pass *pass, struct bytes key,
                                           struct bytes collection, struct member member)
{
    struct buffer stored = {0};
    enum minikv_status status = document_name_is_valid(member.name)
                                    ? documents_strip(member.value, NULL, &stored, pass->error)
                                    : MINIKV_INVALID_VALUE;
    if (status == MINIKV_INVALID_VALUE) {
        if (note(pass, &BAD_DOCUMENT, collection, &member.name, &status)) {
            status = txn_delete_member(pass->txn, DATABASE_DOCUMENTS, key, member.name);
        }
    } else if (status == MINIKV_OK && stored.size != member.value.size &&
               note(pass, &STORED_ID, collection, &member.name, &status)) {
        status = txn_set_member(pass->txn, DATABASE_DOCUMENTS, key, MINIKV_TYPE_HASH,
                                (struct member){member.name, buffer_bytes(&stored)});
    }
    buffer_free(&stored);
    return status;
}

/* Goes on from audit->rank, and leaves audit->within_key set if the slice ends first. */
static enum minikv_status examine_key(struct pass *pass, const struct entry *entry)
{
    struct audit *audit = pass->audit;
    const struct bytes key = entry_key(entry);
    const struct bytes prefix = bytes_of_text(DOCUMENTS_RECORDS_PREFIX);
    const bool is_catalog = bytes_equal(key, bytes_of_text(DOCUMENTS_CATALOG_KEY));
    if (!is_catalog && !bytes_has_prefix(key, prefix)) {
        return MINIKV_OK; /* a later version's */
    }
    const struct bytes name =
        is_catalog ? key : bytes_of(key.data + prefix.size, key.size - prefix.size);

    enum minikv_status status = MINIKV_OK;
    if (entry_is_string(entry) || !document_name_is_valid(name)) {
        return note(pass, &BAD_COLLECTION, name, NULL, &status)
                   ? txn_delete(pass->txn, DATABASE_DOCUMENTS, key)
                   : status;
    }
    if (audit->rank == 0 && !is_catalog &&
        !members_find(documents_catalog(pass->view), name, NULL) &&
        note(pass, &UNLISTED, name, NULL, &status)) {
        status = documents_add_collection(pass->txn, name, MINIKV_ID_CUID2);
    }
    struct members_cursor cursor = {.members = entry_members(entry), .rank = audit->rank};
    struct member member;
    while (status == MINIKV_OK && !audit->within_key && members_next(&cursor, &member)) {
        status = is_catalog ? examine_listing(pass, key, member)
                            : examine_document(pass, key, name, member);
        audit->rank++;
        pass->cost += COST_OF_A_STEP + member.value.size;
        audit->within_key = pass->cost >= pass->cost_limit;
    }
    return status;
}

static enum minikv_status run_pass(struct pass *pass)
{
    struct audit *audit = pass->audit;
    while (pass->cost < pass->cost_limit) {
        const struct range rest = {.min = {audit->within_key ? BOUND_INCLUSIVE : BOUND_EXCLUSIVE,
                                           buffer_bytes(&audit->key)}};
        struct walk walk;
        walk_start(&walk, pass->view, DATABASE_DOCUMENTS, rest, WALK_UNLIMITED);
        const struct entry *entry = walk_next(&walk);
        if (entry == NULL) {
            audit->finished = true;
            break;
        }
        if (!buffer_assign(&audit->key, entry_key(entry))) {
            return error_no_memory(pass->error);
        }
        audit->rank = audit->within_key ? audit->rank : 0;
        audit->within_key = false;
        const enum minikv_status status = examine_key(pass, entry);
        if (status != MINIKV_OK) {
            return status;
        }
        pass->cost += COST_OF_A_STEP;
    }
    return MINIKV_OK;
}

enum minikv_status audit_check_slice(struct audit *audit, const struct view *view,
                                     struct error *error)
{
    struct pass pass = {audit, view, NULL, error, 0, SLICE_BYTES};
    return run_pass(&pass);
}

enum minikv_status audit_fix(struct audit *audit, struct txn *txn)
{
    struct pass pass = {audit, txn_view(txn), txn, txn_error(txn), 0, SIZE_MAX};
    return run_pass(&pass);
}

size_t audit_listed(const struct audit *audit)
{
    return audit->findings.size / sizeof(struct finding);
}

const struct finding *audit_finding(const struct audit *audit, size_t index)
{
    return (const struct finding *)(const void *)audit->findings.data + index;
}

void audit_free(struct audit *audit)
{
    buffer_free(&audit->findings);
    buffer_free(&audit->key);
}
