/* DOC.*: collections of JSON documents. They are the same in every database. */
#include <stdlib.h>

#include "engine/types/document_audit.h"
#include "server/commands/families.h"
#include "server/commands/operands.h"
#include "server/commands/stats.h"
#include "server/commands/traversal.h"

enum {
    SLICE_BYTES = 1024 * 1024
};

static void reply_outcome(struct call *call, enum minikv_status status)
{
    if (call_check(call, status)) {
        reply_ok(call->reply);
    }
}

static bool check_collection_name(struct call *call)
{
    struct error error;
    if (document_name_check(call->arguments[1], "collection name", &error) != MINIKV_OK) {
        call_fail_with(call, &error);
        return false;
    }
    return true;
}

static void add_collection(struct call *call)
{
    enum minikv_id_algorithm algorithm = MINIKV_ID_CUID2;
    if (call->count > 3) {
        call_fail_arity(call);
    } else if (call->count == 3 && !document_algorithm_named(call->arguments[2], &algorithm)) {
        call_fail(call, "ERR unknown id algorithm '%.*s'; choose cuid2, seq10 or seq36",
                  ARGUMENT_SHOWN(call->arguments[2]));
    } else {
        reply_outcome(call, documents_add_collection(call->txn, call->arguments[1], algorithm));
    }
}

static void drop_collection(struct call *call)
{
    reply_outcome(call, documents_drop_collection(call->txn, call->arguments[1]));
}

static void create(struct call *call)
{
    const struct bytes *arguments = call->arguments;
    uint8_t scratch[DOCUMENT_GENERATED_ID_SIZE];
    struct bytes id;
    enum minikv_status status = MINIKV_OK;
    if (call->count == 3) {
        status = documents_create(call->txn, arguments[1], arguments[2], scratch, &id);
    } else if (call->count == 5 && argument_is(arguments[3], "id")) {
        id = arguments[4];
        status = documents_write(call->txn, DOCUMENT_CREATE, arguments[1], id, arguments[2]);
    } else {
        call_fail_syntax(call);
        return;
    }
    if (call_check(call, status)) {
        call_reply_bytes(call, id);
    }
}

static void update(struct call *call)
{
    reply_outcome(call, documents_write(call->txn, DOCUMENT_UPDATE, call->arguments[1],
                                        call->arguments[2], call->arguments[3]));
}

static void delete_document(struct call *call)
{
    reply_outcome(call, documents_delete(call->txn, call->arguments[1], call->arguments[2]));
}

static void read_document(struct call *call)
{
    struct buffer json = {0};
    struct error error;
    const enum minikv_status status =
        documents_read(call->view, call->arguments[1], call->arguments[2], &json, &error);
    if (status == MINIKV_OK) {
        call_reply_bytes(call, buffer_bytes(&json));
    } else if (status == MINIKV_NOT_FOUND) {
        reply_null(call->reply);
    } else {
        call_fail_with(call, &error);
    }
    buffer_free(&json);
}

static void exists(struct call *call)
{
    if (check_collection_name(call)) {
        const struct members *records = documents_records(call->view, call->arguments[1]);
        reply_integer(call->reply, members_find(records, call->arguments[2], NULL));
    }
}

enum subject {
    COLLECTIONS,
    IDS,
    ITEMS,
};

struct listing {
    struct long_read read;
    enum subject subject;
    size_t rank;
    size_t end;
    size_t reply_start;
    struct buffer json;
};

static const struct members *members_to_list(const struct call *call, enum subject subject)
{
    return subject == COLLECTIONS ? documents_catalog(call->view)
                                  : documents_records(call->view, call->arguments[1]);
}

static bool list_slice(struct long_read *read, struct call *call)
{
    struct listing *listing = (struct listing *)read;
    struct members_cursor cursor = {.members = members_to_list(call, listing->subject),
                                    .rank = listing->rank};
    const size_t slice_start = call->reply->size;
    struct member member;
    for (size_t i = 0; i < CALL_SLICE_KEYS && call->reply->size - slice_start < SLICE_BYTES &&
                       listing->rank < listing->end && members_next(&cursor, &member);
         i++, listing->rank++) {
        call_reply_bytes(call, member.name);
        if (listing->subject == ITEMS) {
            struct error error;
            listing->json.size = 0;
            if (documents_render(member, &listing->json, &error) != MINIKV_OK) {
                call_fail_with(call, &error);
                return true;
            }
            call_reply_bytes(call, buffer_bytes(&listing->json));
        }
    }
    if (call->reply->size - listing->reply_start > traversal_reply_limit(call)) {
        call_fail(call,
                  "ERR reply is larger than %zu bytes; read it in pages, with START and LIMIT",
                  traversal_reply_limit(call));
        return true;
    }
    return listing->rank == listing->end || call->reply->failed;
}

static void destroy_listing(struct long_read *read)
{
    buffer_free(&((struct listing *)read)->json);
    free(read);
}

static void list(struct call *call, enum subject subject, struct bytes start, size_t limit)
{
    struct listing *listing = malloc(sizeof *listing);
    if (listing == NULL) {
        call_fail_memory(call);
        return;
    }
    const struct members *members = members_to_list(call, subject);
    const size_t first = members_rank(members, start, false);
    const size_t available = members_count(members) - first;
    const size_t count = available < limit ? available : limit;
    *listing = (struct listing){.read = {list_slice, destroy_listing},
                                .subject = subject,
                                .rank = first,
                                .end = first + count,
                                .reply_start = call->reply->size};
    stats_count(call->stats, STAT_SCANS, 1);
    reply_array(call->reply, subject == ITEMS ? 2 * count : count);
    call_read_in_slices(call, &listing->read);
}

static void list_page(struct call *call, enum subject subject)
{
    struct bytes start = {0};
    int64_t limit = INT64_MAX;
    for (size_t i = 2; i < call->count; i += 2) {
        const bool is_start = argument_is(call->arguments[i], "start");
        if (i + 1 == call->count || (!is_start && !argument_is(call->arguments[i], "limit"))) {
            call_fail_syntax(call);
            return;
        }
        if (is_start) {
            start = call->arguments[i + 1];
        } else if (!operand_integer(call, call->arguments[i + 1], &limit)) {
            return;
        }
    }
    if (limit < 0) {
        call_fail(call, "ERR LIMIT can't be negative");
    } else if (check_collection_name(call)) {
        list(call, subject, start, (size_t)limit);
    }
}

static void collections(struct call *call)
{
    list(call, COLLECTIONS, (struct bytes){0}, SIZE_MAX);
}

static void ids(struct call *call)
{
    list_page(call, IDS);
}

static void items(struct call *call)
{
    list_page(call, ITEMS);
}

static void reply_findings(struct call *call, const struct audit *audit)
{
    reply_array(call->reply, audit_listed(audit));
    for (size_t i = 0; i < audit_listed(audit); i++) {
        const struct finding *finding = audit_finding(audit, i);
        reply_array(call->reply, 3);
        reply_text(call->reply, finding->type);
        reply_text(call->reply, finding->path);
        reply_text(call->reply, finding->description);
    }
}

struct checking {
    struct long_read read;
    struct audit audit;
};

static bool check_slice(struct long_read *read, struct call *call)
{
    struct audit *audit = &((struct checking *)read)->audit;
    struct error error;
    if (audit_check_slice(audit, call->view, &error) != MINIKV_OK) {
        call_fail_with(call, &error);
        return true;
    }
    if (audit->finished) {
        reply_findings(call, audit);
    }
    return audit->finished;
}

static void destroy_checking(struct long_read *read)
{
    audit_free(&((struct checking *)read)->audit);
    free(read);
}

static void check(struct call *call)
{
    struct checking *checking = malloc(sizeof *checking);
    if (checking == NULL) {
        call_fail_memory(call);
        return;
    }
    *checking = (struct checking){.read = {check_slice, destroy_checking}};
    call_read_in_slices(call, &checking->read);
}

static void fix(struct call *call)
{
    struct audit audit = {0};
    if (call_check(call, audit_fix(&audit, call->txn))) {
        reply_findings(call, &audit);
    }
    audit_free(&audit);
}

enum {
    ADDS = COMMAND_WRITE | COMMAND_GROWS,
    LISTS = COMMAND_READ | COMMAND_ON_LOOP,
};

/* clang-format off */
static const struct command commands[] = {
    {"doc.addcollection", add_collection, -2, ADDS, {0, 0, 0}, "collection [cuid2|seq10|seq36]",
     "Adds a collection, and chooses how its ids are made.", NULL},
    {"doc.collections", collections, 1, LISTS, {0, 0, 0}, "",
     "Returns the names of the collections that were added, in order.", NULL},
    {"doc.dropcollection", drop_collection, 2, COMMAND_WRITE, {0, 0, 0}, "collection",
     "Removes a collection with all its documents, as one change.", NULL},
    {"doc.create", create, -3, ADDS, {0, 0, 0}, "collection json [ID id]",
     "Stores a new document, and returns its id.", NULL},
    {"doc.read", read_document, 3, COMMAND_READ, {0, 0, 0}, "collection id",
     "Returns a document, with its id in it.", NULL},
    {"doc.update", update, 4, ADDS, {0, 0, 0}, "collection id json",
     "Replaces a document.", NULL},
    {"doc.delete", delete_document, 3, COMMAND_WRITE, {0, 0, 0}, "collection id",
     "Deletes a document.", NULL},
    {"doc.exists", exists, 3, COMMAND_READ, {0, 0, 0}, "collection id",
     "Tells whether a document exists.", NULL},
    {"doc.ids", ids, -2, LISTS, {0, 0, 0}, "collection [START id] [LIMIT count]",
     "Returns a collection's ids, in order.", NULL},
    {"doc.items", items, -2, LISTS, {0, 0, 0}, "collection [START id] [LIMIT count]",
     "Returns a collection's ids and documents, in order.", NULL},
    {"doc.check", check, 1, LISTS, {0, 0, 0}, "",
     "Lists what is inconsistent among the collections and documents.", NULL},
    {"doc.fix", fix, 1, COMMAND_WRITE, {0, 0, 0}, "",
     "Repairs what DOC.CHECK finds, and lists the repairs.", NULL},
    {0},
};
/* clang-format on */

const struct family document_family = {"generic", "Documents", commands};
