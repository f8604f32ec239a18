#include "engine/index/keyspace.h"

struct keyspace *keyspace_create(uint64_t secret)
{
    struct keyspace *keyspace = memory_create_table(sizeof *keyspace);
    if (keyspace == NULL) {
        return NULL;
    }
    if (!lookup_init(&keyspace->lookup, &keyspace->slots, secret)) {
        memory_destroy_table(keyspace, sizeof *keyspace);
        return NULL;
    }
    order_init(&keyspace->order, &keyspace->slots);
    return keyspace;
}

void keyspace_destroy(struct keyspace *keyspace)
{
    expiry_destroy(&keyspace->expiry);
    order_destroy(&keyspace->order);
    lookup_destroy(&keyspace->lookup);
    slots_destroy(&keyspace->slots);
    memory_destroy_table(keyspace, sizeof *keyspace);
}

void keyspace_account(struct keyspace *keyspace, uint32_t id, const struct entry *before,
                      const struct entry *after)
{
    struct tally *tally = &keyspace->tally;
    if (entry_if_present(before) != NULL) {
        tally->keys--;
        tally->dataset_bytes -= entry_footprint(before);
        if (entry_deadline_ms(before) != NO_DEADLINE) {
            tally->keys_with_deadline--;
            tally->deadline_sum_ms -= entry_deadline_ms(before);
        }
    }
    if (entry_if_present(after) != NULL) {
        tally->keys++;
        tally->dataset_bytes += entry_footprint(after);
        if (entry_deadline_ms(after) != NO_DEADLINE) {
            tally->keys_with_deadline++;
            tally->deadline_sum_ms += entry_deadline_ms(after);
            expiry_note(&keyspace->expiry, id, entry_deadline_ms(after));
        }
    }
}

uint64_t keyspace_footprint(const struct keyspace *keyspace)
{
    return sizeof *keyspace + keyspace->tally.dataset_bytes + slots_footprint(&keyspace->slots) +
           lookup_footprint(&keyspace->lookup) + keyspace->order.footprint +
           expiry_footprint(&keyspace->expiry);
}
