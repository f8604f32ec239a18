/* Writes the documents as a folder of files: db.json, and for each collection a folder with one
 * ID.json for each document, and .id if it has a sequence. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "engine/tool/report.h"
#include "engine/tool/terminal.h"
#include "engine/types/documents.h"

struct exporting {
    struct file root;
    json_t *collections;
    uint64_t documents;
};

static enum minikv_status write_line(const struct file *root, const char *name, struct bytes line,
                                     struct error *error)
{
    bool exists = false;
    if (file_exists(root, name, &exists, error) != MINIKV_OK) {
        return error->status;
    }
    if (exists) {
        return error_set(error, MINIKV_EXISTS,
                         "%s: its name differs from another in letter case "
                         "alone, which this file system ignores",
                         name);
    }
    struct file file = {0};
    enum minikv_status status = file_open(root, name, OPEN_CREATE, &file, error);
    if (status == MINIKV_OK) {
        status = file_write(&file, 0, line, error);
    }
    if (status == MINIKV_OK) {
        status = file_write(&file, line.size, bytes_of_text("\n"), error);
    }
    file_close(&file);
    return status;
}

/* Names become paths, and those that a dump brought in were never checked. */
static enum minikv_status require_name(struct bytes name, struct error *error)
{
    return document_name_is_valid(name)
               ? MINIKV_OK
               : error_set(error, MINIKV_INVALID_ID, "%s is no valid name; see DOC.CHECK",
                           report_quote(name).text);
}

static enum minikv_status make_folder(const struct exporting *exporting, struct bytes name,
                                      struct report_text *folder, struct error *error)
{
    if (require_name(name, error) != MINIKV_OK) {
        return error->status;
    }
    *folder = report_format("%.*s", (int)name.size, (const char *)name.data);
    return directory_make(&exporting->root, folder->text, error);
}

static enum minikv_status export_collection(struct exporting *exporting, struct member listing,
                                            struct error *error)
{
    struct report_text folder;
    struct collection collection;
    if (make_folder(exporting, listing.name, &folder, error) != MINIKV_OK) {
        return error->status;
    }
    if (!documents_decode_collection(listing.value, &collection)) {
        return error_set(error, MINIKV_INVALID_VALUE,
                         "the settings of collection %s are malformed; see DOC.CHECK", folder.text);
    }
    const char *algorithm = document_algorithm_name(collection.algorithm);
    if (json_object_set_new(exporting->collections, folder.text,
                            json_pack("{ss}", "id_algorithm", algorithm)) != 0) {
        return error_no_memory(error);
    }
    if (collection.algorithm == MINIKV_ID_CUID2) {
        return MINIKV_OK;
    }
    uint8_t id[DOCUMENT_GENERATED_ID_SIZE];
    return write_line(&exporting->root, report_format("%s/.id", folder.text).text,
                      collection.last == 0
                          ? bytes_of_text("0")
                          : document_id_format(collection.algorithm, collection.last, id),
                      error);
}

static enum minikv_status export_records(struct exporting *exporting, struct bytes name,
                                         struct members_cursor *records, struct error *error)
{
    struct report_text folder;
    enum minikv_status status = make_folder(exporting, name, &folder, error);
    for (struct member record; status == MINIKV_OK && members_next(records, &record);) {
        if (require_name(record.name, error) != MINIKV_OK) {
            return error->status;
        }
        const struct report_text path = report_format(
            "%s/%.*s.json", folder.text, (int)record.name.size, (const char *)record.name.data);
        status = write_line(&exporting->root, path.text, record.value, error);
        terminal_progress(++exporting->documents, 0);
    }
    return status;
}

static enum minikv_status export_entry(void *context, uint8_t database, const struct entry *entry,
                                       struct error *error)
{
    const struct bytes key = entry_key(entry);
    const struct bytes prefix = bytes_of_text(DOCUMENTS_RECORDS_PREFIX);
    struct members_cursor cursor = {.members = entry_members(entry)};
    enum minikv_status status = MINIKV_OK;
    if (database == DATABASE_DOCUMENTS && bytes_has_prefix(key, prefix)) {
        status = export_records(context, bytes_of(key.data + prefix.size, key.size - prefix.size),
                                &cursor, error);
    } else if (database == DATABASE_DOCUMENTS &&
               bytes_equal(key, bytes_of_text(DOCUMENTS_CATALOG_KEY))) {
        for (struct member listing; status == MINIKV_OK && members_next(&cursor, &listing);) {
            status = export_collection(context, listing, error);
        }
    }
    return status;
}

static enum minikv_status export_all(struct exporting *exporting, struct image *image,
                                     struct error *error)
{
    if (image_visit(image, bytes_of(NULL, 0), export_entry, exporting, error) != MINIKV_OK) {
        return error->status;
    }
    json_t *metadata =
        json_pack("{sssO}", "version", "1.0.0", "collections", exporting->collections);
    char *text = json_dumps(metadata, JSON_INDENT(2));
    json_decref(metadata);
    enum minikv_status status =
        text == NULL ? error_no_memory(error)
                     : write_line(&exporting->root, "db.json", bytes_of_text(text), error);
    free(text);
    if (status == MINIKV_OK && syncfs(exporting->root.handle) != 0) { /* once, not for each file */
        status = error_system(error, errno, "cannot sync it");
    }
    return status;
}

static void note_content(void *is_empty, const char *name)
{
    if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0) {
        *(bool *)is_empty = false;
    }
}

/* Files that were there before would pass for documents at the next import. */
static enum minikv_status open_empty_folder(const char *path, struct file *root,
                                            struct error *error)
{
    const struct file here = file_working_directory(NULL);
    bool is_empty = true;
    if (directory_list(&here, path, note_content, &is_empty, error) != MINIKV_OK) {
        return error->status;
    }
    if (!is_empty) {
        return error_set(error, MINIKV_EXISTS, "%s is not empty; name a new folder", path);
    }
    return directory_make(&here, path, error) != MINIKV_OK
               ? error->status
               : file_open(&here, path, OPEN_DIRECTORY, root, error);
}

enum minikv_status tool_export_docs(const struct invocation *invocation, struct offline *offline,
                                    struct error *error)
{
    struct exporting exporting = {0};
    if (offline_recover(offline, error) != MINIKV_OK ||
        open_empty_folder(invocation->file, &exporting.root, error) != MINIKV_OK) {
        return error->status;
    }
    terminal_stage("Exporting");
    exporting.collections = json_object();
    const enum minikv_status status = export_all(&exporting, &offline->image, error);
    json_decref(exporting.collections);
    file_close(&exporting.root);
    if (status != MINIKV_OK) {
        return error_wrap(error, "%s is incomplete", invocation->file);
    }
    report_say(invocation, "Exported %" PRIu64 " document%s to %s.", exporting.documents,
               report_plural(exporting.documents), invocation->file);
    report_json(invocation, json_pack("{so}", "documents", report_number(exporting.documents)));
    return MINIKV_OK;
}
