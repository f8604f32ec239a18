/* Work on a data folder that no store has open: lock it, fill an image, and commit that as the
 * folder's whole content. One thread.
 *
 * A commit writes the image as two snapshots, so that there is a spare, under numbers that are not
 * in use; then a manifest that names these alone. Up to that manifest, a crash leaves the old store
 * as it was. A folder that had no store holds the file UNFINISHED meanwhile. */
#ifndef MINIKV_STORE_OFFLINE_H
#define MINIKV_STORE_OFFLINE_H

#include "engine/disk/recovery.h"
#include "engine/store/image.h"

/* It must not move. */
struct offline {
    struct folder_options options;
    struct medium medium; /* its directory is closed if there is none yet */
    struct cipher_key key;
    struct file lock;
    bool has_store;
    bool is_unfinished; /* an earlier commit to this folder, its first, was interrupted */

    struct image image;
    bool is_recovered; /* the image started as the folder's store, and `recovery` says how */
    struct recovery recovery;
};

/* Takes `folder`, `clock` and the progress hook from the options. Locks the folder if it holds a
 * store; otherwise nothing is created before the commit. With no path, it only loads the
 * key. Close it whatever comes of this. */
enum minikv_status offline_open(struct offline *offline, const struct store_options *options,
                                struct error *error);
void offline_close(struct offline *offline);

/* Fills the image with the store, if there is one, exactly as opening it would. Changes no file. */
enum minikv_status offline_recover(struct offline *offline, struct error *error);

/* After offline_recover, does to the files what opening the store would, such as keeping a torn
 * tail aside. A commit includes it. */
enum minikv_status offline_mend(struct offline *offline, struct error *error);

/* Files are written with the key that the medium has by then. `keys` gets how many there are. */
enum minikv_status offline_commit(struct offline *offline, uint64_t *keys, struct error *error);

#endif
