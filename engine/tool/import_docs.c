/* Reads the folder that export_docs.c writes, as people may have left it. A file that cannot be
 * taken is named and passed over; the rest are committed together. */
#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>

#include "engine/base/text.h"
#include "engine/index/index.h"
#include "engine/tool/report.h"
#include "engine/tool/terminal.h"
#include "engine/types/documents.h"

enum {
    METADATA_SIZE_LIMIT = 64 * 1024 * 1024,
    WIDEST_ENCODING = 4, /* UTF-32 */
};

struct importing {
    const struct invocation *invocation;
    struct image *image;
    json_t *metadata;   /* db.json, or NULL */
    const char *folder; /* of the collection under way */
    struct buffer text;
    struct buffer stored;
    uint64_t collections;
    uint64_t documents;
    uint64_t refused;
    json_t *refusals;
};

struct path {
    char text[PATH_MAX + 2 * NAME_MAX];
};

static struct path path_of(const struct importing *importing, const char *folder, const char *name)
{
    struct path path;
    (void)snprintf(path.text, sizeof path.text, "%s/%s%s%s", importing->invocation->file, folder,
                   folder[0] != '\0' ? "/" : "", name);
    return path;
}

static bool has_suffix(const char *name, const char *suffix)
{
    const size_t size = strlen(name);
    return size >= strlen(suffix) && strcasecmp(name + size - strlen(suffix), suffix) == 0;
}

/* Only a lack of memory stops the import. */
static enum minikv_status refuse(struct importing *importing, const char *path, struct error *error)
{
    if (error->status == MINIKV_NO_MEMORY) {
        return MINIKV_NO_MEMORY;
    }
    importing->refused++;
    json_array_append_new(importing->refusals, json_pack("{soso}", "file", report_string(path),
                                                         "reason", report_string(error->message)));
    terminal_complain(report_format("%s: %s", path, error->message).text);
    return MINIKV_OK;
}

static enum minikv_status pass_over(const struct importing *importing, const char *path)
{
    report_say(importing->invocation, "Ignored: %s: not a document", report_printable(path).text);
    return MINIKV_OK;
}

/* MINIKV_NOT_FOUND if there is no such file. */
static enum minikv_status read_text(struct importing *importing, const char *path, size_t limit,
                                    struct error *error)
{
    struct stat facts;
    if (stat(path, &facts) != 0) {
        return errno == ENOENT ? error_set(error, MINIKV_NOT_FOUND, "there is no such file")
                               : error_system(error, errno, "cannot open it");
    }
    return S_ISREG(facts.st_mode) ? text_read_file(path, limit, &importing->text, error)
                                  : error_set(error, MINIKV_INVALID_VALUE, "not a regular file");
}

/* The store as it is so far. */
static struct view present(const struct importing *importing)
{
    struct index *index = importing->image->loader.index;
    return (struct view){.sequence = index->sequence, .index = index};
}

static enum minikv_status put(struct importing *importing, struct bytes key, struct member member,
                              struct error *error)
{
    const struct record record = {.kind = RECORD_MEMBER_SET,
                                  .type = MINIKV_TYPE_HASH,
                                  .database = DATABASE_DOCUMENTS,
                                  .key = key,
                                  .other = member.name,
                                  .value = member.value};
    return image_apply(importing->image, &record, error);
}

typedef enum minikv_status name_visitor(struct importing *importing, const char *name,
                                        struct error *error);

/* In order, and without hidden files. */
static enum minikv_status visit_names(struct importing *importing, const char *path,
                                      name_visitor *visit, struct error *error)
{
    struct dirent **names = NULL;
    const int count = scandir(path, &names, NULL, alphasort);
    enum minikv_status status =
        count < 0 ? error_system(error, errno, "cannot list it") : MINIKV_OK;
    for (int i = 0; i < count; i++) {
        if (status == MINIKV_OK && names[i]->d_name[0] != '.') {
            status = visit(importing, names[i]->d_name, error);
        }
        free(names[i]);
    }
    free((void *)names);
    return status;
}

static enum minikv_status take_document(struct importing *importing, const char *path,
                                        struct bytes id, struct error *error)
{
    const size_t limit = importing->invocation->store.settings.max_value_size;
    if (document_name_check(id, "id", error) != MINIKV_OK ||
        read_text(importing, path, WIDEST_ENCODING * limit + BUFSIZ, error) != MINIKV_OK ||
        documents_strip(buffer_bytes(&importing->text), &id, &importing->stored, error) !=
            MINIKV_OK) {
        return error->status;
    }
    const struct member record = {id, buffer_bytes(&importing->stored)};
    if (record.value.size > limit) {
        return error_set(error, MINIKV_VALUE_TOO_LARGE, "it is over --max-value-size");
    }
    const struct view view = present(importing);
    const struct bytes collection = bytes_of_text(importing->folder);
    struct bytes old;
    if (!tool_has(importing->invocation, TOOL_REPLACE) &&
        members_find(documents_records(&view, collection), id, &old) &&
        !bytes_equal(old, record.value)) {
        return error_set(error, MINIKV_EXISTS,
                         "the store has another document with this id; --replace writes over it");
    }
    uint8_t key[DOCUMENTS_KEY_SIZE];
    return put(importing, documents_records_key(collection, key), record, error);
}

static enum minikv_status visit_document(struct importing *importing, const char *name,
                                         struct error *error)
{
    const struct path path = path_of(importing, importing->folder, name);
    if (!has_suffix(name, ".json") || has_suffix(name, ".schema.json")) {
        return pass_over(importing, path.text);
    }
    const struct bytes id = bytes_of(name, strlen(name) - strlen(".json"));
    if (take_document(importing, path.text, id, error) != MINIKV_OK) {
        return refuse(importing, path.text, error);
    }
    terminal_progress(++importing->documents, 0);
    return MINIKV_OK;
}

/* The content of .id, or nothing. It lasts until the next file is read. */
static enum minikv_status read_last_id(struct importing *importing, struct bytes *id,
                                       struct error *error)
{
    const struct path path = path_of(importing, importing->folder, ".id");
    const enum minikv_status status = read_text(importing, path.text, BUFSIZ, error);
    *id = bytes_of(NULL, 0);
    if (status != MINIKV_OK) {
        return status == MINIKV_NOT_FOUND ? MINIKV_OK : refuse(importing, path.text, error);
    }
    const char *text = (const char *)importing->text.data;
    text += strspn(text, " \t\n");
    *id = bytes_of_text(text);
    while (id->size > 0 && strchr(" \t\n", text[id->size - 1]) != NULL) {
        id->size--;
    }
    if (id->size == 0) {
        error_set(error, MINIKV_INVALID_VALUE, "it is empty");
        return refuse(importing, path.text, error);
    }
    return MINIKV_OK;
}

static json_t *listed_collections(const struct importing *importing)
{
    return json_object_get(importing->metadata, "collections");
}

/* What the store has comes first, then db.json, and then what .id looks like. */
static enum minikv_status choose_algorithm(struct importing *importing, struct bytes last_id,
                                           struct collection *collection, struct error *error)
{
    const char *folder = importing->folder;
    const json_t *setting =
        json_object_get(json_object_get(listed_collections(importing), folder), "id_algorithm");
    enum minikv_id_algorithm listed = MINIKV_ID_CUID2;
    const bool is_listed =
        json_is_string(setting) &&
        document_algorithm_named(bytes_of_text(json_string_value(setting)), &listed);
    const struct view view = present(importing);
    struct bytes value;
    if (!members_find(documents_catalog(&view), bytes_of_text(folder), &value) ||
        !documents_decode_collection(value, collection)) {
        *collection = (struct collection){listed, 0};
        if (!is_listed && last_id.size > 0) {
            const bool is_decimal = last_id.size != strlen("0000001") &&
                                    document_id_parse(MINIKV_ID_SEQ10, last_id, &(uint32_t){0});
            collection->algorithm = is_decimal ? MINIKV_ID_SEQ10 : MINIKV_ID_SEQ36;
        }
    }
    const char *chosen = document_algorithm_name(collection->algorithm);
    if (setting == NULL) {
        report_say(importing->invocation, "No db.json lists %s; it has %s ids.", folder, chosen);
    } else if (!is_listed || listed != collection->algorithm) {
        error_set(error, MINIKV_INVALID_VALUE, "the id_algorithm of %s %s; it has %s ids", folder,
                  is_listed ? "is not the store's" : "is unknown", chosen);
        return refuse(importing, path_of(importing, "", "db.json").text, error);
    }
    return MINIKV_OK;
}

/* A sequence never goes back. With no number to go by, it goes on from its highest id. */
static enum minikv_status settle_collection(struct importing *importing, struct error *error)
{
    const struct bytes name = bytes_of_text(importing->folder);
    struct bytes last_id;
    struct collection collection;
    if (read_last_id(importing, &last_id, error) != MINIKV_OK ||
        choose_algorithm(importing, last_id, &collection, error) != MINIKV_OK) {
        return error->status;
    }
    uint32_t last = 0;
    if (collection.algorithm != MINIKV_ID_CUID2 &&
        !document_id_parse(collection.algorithm, last_id, &last)) {
        const struct view view = present(importing);
        last = documents_highest_number(documents_records(&view, name), collection.algorithm);
        error_set(error, MINIKV_INVALID_VALUE, "not a %s id; going on from the highest in use",
                  document_algorithm_name(collection.algorithm));
        if (last_id.size > 0) {
            refuse(importing, path_of(importing, importing->folder, ".id").text, error);
        }
    }
    collection.last = last > collection.last ? last : collection.last;
    importing->collections++;
    char scratch[DOCUMENTS_COLLECTION_SIZE];
    return put(importing, bytes_of_text(DOCUMENTS_CATALOG_KEY),
               (struct member){name, documents_encode_collection(collection, scratch)}, error);
}

static bool is_folder(const char *path)
{
    struct stat facts;
    return stat(path, &facts) == 0 && S_ISDIR(facts.st_mode);
}

static enum minikv_status take_collection(struct importing *importing, const char *name,
                                          struct error *error)
{
    const struct path path = path_of(importing, "", name);
    importing->folder = name;
    if (document_name_check(bytes_of_text(name), "collection name", error) != MINIKV_OK ||
        (is_folder(path.text) &&
         visit_names(importing, path.text, visit_document, error) != MINIKV_OK)) {
        return refuse(importing, path.text, error);
    }
    return settle_collection(importing, error);
}

static enum minikv_status visit_root(struct importing *importing, const char *name,
                                     struct error *error)
{
    const struct path path = path_of(importing, "", name);
    if (is_folder(path.text)) {
        return take_collection(importing, name, error);
    }
    return strcmp(name, "db.json") == 0 || has_suffix(name, ".schema.json")
               ? MINIKV_OK
               : pass_over(importing, path.text);
}

/* A db.json that cannot be read stops everything, since a wrong guess at it would stay. */
static enum minikv_status read_metadata(struct importing *importing, struct error *error)
{
    const enum minikv_status status =
        read_text(importing, path_of(importing, "", "db.json").text, METADATA_SIZE_LIMIT, error);
    if (status != MINIKV_OK) {
        return status == MINIKV_NOT_FOUND ? MINIKV_OK : status;
    }
    json_error_t fault;
    importing->metadata = json_loads((const char *)importing->text.data, 0, &fault);
    if (importing->metadata == NULL) {
        return error_set(error, MINIKV_INVALID_VALUE, "invalid JSON at line %d, column %d: %s",
                         fault.line, fault.column, fault.text);
    }
    const json_t *version = json_object_get(importing->metadata, "version");
    if (json_is_string(version) && strtol(json_string_value(version), NULL, 10) != 1) {
        return error_set(error, MINIKV_UNSUPPORTED, "version %s is unknown; this reads 1.x",
                         json_string_value(version));
    }
    const json_t *listed = listed_collections(importing);
    return json_is_object(listed) || json_is_null(listed)
               ? MINIKV_OK
               : error_set(error, MINIKV_INVALID_VALUE, "it has no object \"collections\"");
}

static enum minikv_status take_all(struct importing *importing, struct error *error)
{
    const char *root = importing->invocation->file;
    if (read_metadata(importing, error) != MINIKV_OK) {
        return error_wrap(error, "%s/db.json", root);
    }
    if (visit_names(importing, root, visit_root, error) != MINIKV_OK) {
        return error_wrap(error, "%s", root);
    }
    json_t *listed = listed_collections(importing);
    for (void *at = json_object_iter(listed); at != NULL; at = json_object_iter_next(listed, at)) {
        const char *name = json_object_iter_key(at);
        if (!is_folder(path_of(importing, "", name).text) &&
            take_collection(importing, name, error) != MINIKV_OK) {
            return error->status;
        }
    }
    if (importing->metadata == NULL && importing->collections == 0) {
        return error_set(error, MINIKV_NOT_FOUND, "%s holds neither db.json nor a collection",
                         root);
    }
    return MINIKV_OK;
}

static enum minikv_status import(struct importing *importing, struct offline *offline,
                                 struct error *error)
{
    if (offline_recover(offline, error) != MINIKV_OK) {
        return error->status;
    }
    terminal_stage("Importing");
    if (take_all(importing, error) != MINIKV_OK) {
        return error_wrap(error, "nothing was imported");
    }
    terminal_stage("Writing");
    if (offline_commit(offline, &(uint64_t){0}, error) != MINIKV_OK) {
        return error->status;
    }
    report_say(importing->invocation,
               "Imported %" PRIu64 " document%s in %" PRIu64 " collection%s.", importing->documents,
               report_plural(importing->documents), importing->collections,
               report_plural(importing->collections));
    report_json(importing->invocation,
                json_pack("{sososO}", "documents", report_number(importing->documents),
                          "collections", report_number(importing->collections), "not_taken",
                          importing->refusals));
    return importing->refused == 0
               ? MINIKV_OK
               : error_set(error, MINIKV_INVALID_VALUE,
                           "%" PRIu64 " file%s could not be taken; mend and import again",
                           importing->refused, report_plural(importing->refused));
}

enum minikv_status tool_import_docs(const struct invocation *invocation, struct offline *offline,
                                    struct error *error)
{
    struct importing importing = {
        .invocation = invocation, .image = &offline->image, .refusals = json_array()};
    const enum minikv_status status = import(&importing, offline, error);
    json_decref(importing.metadata);
    json_decref(importing.refusals);
    buffer_free(&importing.text);
    buffer_free(&importing.stored);
    return status;
}
