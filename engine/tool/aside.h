/* Setting originals aside before they are replaced. They are copied, not moved, so that the folder
 * is never without them; the copy is a data folder of its own. */
#ifndef MINIKV_TOOL_ASIDE_H
#define MINIKV_TOOL_ASIDE_H

#include "engine/store/offline.h"
#include "engine/tool/inventory.h"

/* Makes a new directory, damaged/PURPOSE_TIME, and says which in `place`. */
enum minikv_status aside_make(const struct offline *offline, const char *purpose,
                              struct file_name *place, struct error *error);

/* Copies the manifest, snapshots and segments there, and syncs them. */
enum minikv_status aside_copy_store(const struct file *folder, const struct inventory *inventory,
                                    const char *place, struct error *error);

enum minikv_status aside_move_backup(const struct file *folder, const char *backup,
                                     const char *place, struct error *error);

#endif
