#include "engine/tool/base.h"

/* A snapshot is begun just after the segment that follows it was made. If none is that old, it was
 * taken without a log, and any segment is later. */
static enum minikv_status guess_first_segment(const struct medium *medium,
                                              const struct numbers *segments, struct base *base,
                                              struct error *error)
{
    base->is_guessed = segments->count > 0;
    base->generation.first_segment = segments->count > 0 ? segments->items[0] : 1;
    for (size_t i = 0; i < segments->count; i++) {
        struct scan_opening opening;
        if (scan_opening(medium, LAYOUT_SEGMENT, segments->items[i], &opening, error) !=
            MINIKV_OK) {
            return error->status;
        }
        if (opening.header.time_ms != 0 && opening.header.time_ms <= base->time_ms) {
            base->generation.first_segment = segments->items[i];
        }
    }
    return MINIKV_OK;
}

static enum minikv_status examine(const struct medium *medium, const struct inventory *inventory,
                                  struct generation generation, struct base *base,
                                  struct error *error)
{
    *base = (struct base){.generation = generation, .is_whole = true};
    if (generation.snapshot == 0) {
        return MINIKV_OK;
    }
    struct scanner scanner = {.medium = medium};
    struct scan_opening opening;
    if (scan_snapshot(&scanner, generation.snapshot, error) != MINIKV_OK ||
        scan_opening(medium, LAYOUT_SNAPSHOT, generation.snapshot, &opening, error) != MINIKV_OK) {
        return error->status;
    }
    base->time_ms = opening.header.time_ms;
    base->is_whole = scanner.losses == 0;
    base->has_records = scanner.records > 0;
    if (inventory->manifest_problem == NULL) {
        return MINIKV_OK;
    }
    base->generation.first_segment = opening.link;
    return opening.link != 0 ? MINIKV_OK
                             : guess_first_segment(medium, &inventory->segments, base, error);
}

/* The generations, from the newest at `age` 0. False if there are no more. Without a manifest, a
 * snapshot's first segment is still to be found. */
static bool find_generation(const struct inventory *inventory, size_t age,
                            struct generation *generation)
{
    const struct manifest *manifest = &inventory->manifest;
    const struct numbers *snapshots = &inventory->snapshots;
    if (inventory->manifest_problem == NULL) {
        *generation = age == 0 ? manifest->current : manifest->spare;
        return age == 0 ||
               (age == 1 && (generation->snapshot != 0 || generation->first_segment != 0));
    }
    if (age < snapshots->count) {
        *generation = (struct generation){snapshots->items[snapshots->count - 1 - age], 0};
        return true;
    }
    /* Only the first snapshot of a store has the empty start for its spare. */
    *generation = (struct generation){0, 1};
    return age == snapshots->count && (age == 0 || (snapshots->items[snapshots->count - 1] == 1 &&
                                                    inventory_has(&inventory->segments, 1)));
}

static enum minikv_status leads_to(const struct medium *medium, const struct inventory *inventory,
                                   const struct base *older, const struct base *newest, bool *leads,
                                   struct error *error)
{
    struct scanner scanner = {.medium = medium};
    const uint64_t first = older->generation.first_segment;
    const enum minikv_status status =
        first == 0
            ? MINIKV_OK
            : scan_log(&scanner, inventory, first, newest->generation.first_segment - 1, error);
    *leads = first != 0 && scanner.losses == 0;
    return status;
}

enum minikv_status base_choose(const struct medium *medium, const struct inventory *inventory,
                               bool salvaging, struct base *newest, struct base *chosen,
                               struct error *error)
{
    struct generation generation;
    (void)find_generation(inventory, 0, &generation);
    if (examine(medium, inventory, generation, newest, error) != MINIKV_OK) {
        return error->status;
    }
    *chosen = *newest;
    for (size_t age = 1; !chosen->is_whole && find_generation(inventory, age, &generation); age++) {
        struct base older;
        if (examine(medium, inventory, generation, &older, error) != MINIKV_OK) {
            return error->status;
        }
        /* With no segment between them, they are twins or else were taken without a log. */
        if (inventory->manifest_problem != NULL && !newest->is_guessed &&
            older.generation.first_segment >= newest->generation.first_segment &&
            older.time_ms != newest->time_ms) {
            older.generation.first_segment = 0;
        }
        bool will_do = older.is_whole;
        if (will_do && salvaging && newest->has_records &&
            leads_to(medium, inventory, &older, newest, &will_do, error) != MINIKV_OK) {
            return error->status;
        }
        *chosen = will_do ? older : *chosen;
    }
    return MINIKV_OK;
}
