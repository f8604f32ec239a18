#include "server/pubsub/roster.h"

#include <search.h>

static int compare_names(const void *a, const void *b)
{
    return bytes_compare(((const struct roster_item *)a)->name,
                         ((const struct roster_item *)b)->name);
}

struct roster_item *roster_find(const struct roster *roster, struct bytes name)
{
    void *const *node = tfind(&(struct roster_item){.name = name}, &roster->tree, compare_names);
    return node != NULL ? *node : NULL;
}

bool roster_add(struct roster *roster, struct roster_item *item)
{
    if (tsearch(item, &roster->tree, compare_names) == NULL) {
        return false;
    }
    item->older = roster->newest;
    item->newer = NULL;
    *(roster->newest != NULL ? &roster->newest->newer : &roster->oldest) = item;
    roster->newest = item;
    roster->count++;
    return true;
}

void roster_remove(struct roster *roster, struct roster_item *item)
{
    tdelete(item, &roster->tree, compare_names);
    *(item->older != NULL ? &item->older->newer : &roster->oldest) = item->newer;
    *(item->newer != NULL ? &item->newer->older : &roster->newest) = item->older;
    roster->count--;
}
