/* What comes before and after every subcommand. */
#include <sys/stat.h>
#include <unistd.h>

#include "engine/tool/tool.h"

/* Data files are private, so the server could not open those that root had made for it. */
static enum minikv_status check_owner(const struct folder_options *folder, struct error *error)
{
    struct stat status;
    if (folder->read_only || folder->filesystem != NULL || geteuid() != 0 ||
        stat(folder->path, &status) != 0 || status.st_uid == 0) {
        return MINIKV_OK;
    }
    return error_set(error, MINIKV_INVALID_ARGUMENT,
                     "%s belongs to user %u, who could not open files that root writes; run this "
                     "as that user: sudo -u '#%u' minikv-tool ...",
                     folder->path, status.st_uid, status.st_uid);
}

enum minikv_status tool_run(const struct invocation *invocation, struct error *error)
{
    const struct subcommand *subcommand = invocation->subcommand;
    struct store_options options = invocation->store;
    options.folder.read_only =
        subcommand->access == TOOL_READS || tool_has(invocation, TOOL_DRY_RUN);
    if (check_owner(&options.folder, error) != MINIKV_OK) {
        return error->status;
    }
    struct offline offline;
    enum minikv_status status = offline_open(&offline, &options, error);
    if (status == MINIKV_OK && options.folder.path != NULL && !offline.has_store &&
        subcommand->access != TOOL_CREATES) {
        status = error_set(
            error, MINIKV_NOT_FOUND, "%s holds no MiniKV store%s", options.folder.path,
            offline.is_unfinished ? ": a load, restore or import was interrupted; run it again"
                                  : "");
    }
    if (status == MINIKV_OK) {
        status = subcommand->run(invocation, &offline, error);
    }
    offline_close(&offline);
    return status;
}
