#include "tests/crash/model.h"

#include <stdlib.h>
#include <xxhash.h>

#include "engine/store/walk.h"
#include "tests/crash/allocation.h"

uint8_t model_database(size_t slot)
{
    static const uint8_t NUMBERS[MODEL_DATABASES] = {0, 1, 15, DATABASE_DOCUMENTS};
    return NUMBERS[slot / MODEL_KEYS];
}

struct bytes model_key(size_t slot)
{
    static const char *const KEYS[MODEL_KEYS] = {
        "", "a", "ab", "user:1000:a key that is longer than any head of it", "\xff\xfe"};
    return bytes_of_text(KEYS[slot % MODEL_KEYS]);
}

struct model_block {
    struct model_block *next;
    uint8_t bytes[];
};

uint8_t *model_arena_take(struct model_arena *arena, size_t size)
{
    struct model_block *block = allocation_resize(NULL, sizeof *block + size);
    block->next = arena->blocks;
    arena->blocks = block;
    return block->bytes;
}

void model_arena_free(struct model_arena *arena)
{
    while (arena->blocks != NULL) {
        struct model_block *block = arena->blocks;
        arena->blocks = block->next;
        free(block);
    }
}

struct model_value model_value_of(enum minikv_type type, struct bytes content, int64_t deadline_ms)
{
    return (struct model_value){true, type, deadline_ms, XXH3_64bits(content.data, content.size),
                                content};
}

struct model_value model_get(const struct model *model, size_t slot, int64_t now_ms)
{
    const struct model_value *value = &model->slots[slot];
    const bool expired = value->deadline_ms != NO_DEADLINE && value->deadline_ms < now_ms;
    return expired ? (struct model_value){0} : *value;
}

uint8_t *model_put_member(uint8_t *out, struct member member)
{
    out = bytes_copy(varint_put(out, member.name.size), member.name);
    return bytes_copy(varint_put(out, member.value.size), member.value);
}

static bool take_sized(struct bytes *content, struct bytes *part)
{
    uint64_t size = 0;
    if (!varint_take(content, &size)) {
        return false;
    }
    *part = bytes_of(content->data, size);
    *content = bytes_of(content->data + size, content->size - size);
    return true;
}

bool model_take_member(struct bytes *content, struct member *member)
{
    return take_sized(content, &member->name) && take_sized(content, &member->value);
}

static struct model_value read_value(const struct entry *entry)
{
    size_t size = entry_is_string(entry) ? entry_value_size(entry) : 0;
    uint8_t *content = allocation_resize(NULL, size);
    if (entry_is_string(entry)) {
        entry_value_read(entry, 0, size, content);
    } else {
        struct members_cursor cursor = {.members = entry_members(entry)};
        for (struct member member; members_next(&cursor, &member);) {
            content = allocation_resize(content, size + MODEL_MEMBER_OVERHEAD + member.name.size +
                                                     member.value.size);
            size = (size_t)(model_put_member(content + size, member) - content);
        }
    }
    struct model_value value =
        model_value_of(entry_type(entry), bytes_of(content, size), entry_deadline_ms(entry));
    value.content = bytes_of(NULL, 0);
    free(content);
    return value;
}

static const char *read_view(const struct view *view, struct model *found)
{
    size_t slot = 0;
    for (uint8_t database = 0; database < DATABASES; database++) {
        struct walk walk;
        walk_start(&walk, view, database, (struct range){0}, WALK_UNLIMITED);
        for (const struct entry *entry = NULL; (entry = walk_next(&walk)) != NULL; slot++) {
            while (slot < MODEL_SLOTS && (model_database(slot) != database ||
                                          !bytes_equal(model_key(slot), entry_key(entry)))) {
                slot++;
            }
            if (slot == MODEL_SLOTS) {
                return "a walk finds a key that was never written, or is out of order";
            }
            found->slots[slot] = read_value(entry);
        }
    }
    for (slot = 0; slot < MODEL_SLOTS; slot++) {
        if ((view_peek(view, model_database(slot), model_key(slot)) != NULL) !=
            found->slots[slot].exists) {
            return "a walk and a lookup disagree";
        }
    }
    return NULL;
}

const char *model_read(struct store *store, struct model *found, int64_t *now_ms)
{
    *found = (struct model){0};
    struct reader *reader = view_take_reader(store);
    struct view view;
    view_open(&view, store, reader);
    *now_ms = view.now_ms;
    const char *problem = read_view(&view, found);
    view_end(&view);
    view_return_reader(reader);
    return problem;
}

size_t model_compare(const struct model *a, const struct model *b, int64_t now_ms)
{
    for (size_t slot = 0; slot < MODEL_SLOTS; slot++) {
        const struct model_value x = model_get(a, slot, now_ms);
        const struct model_value y = model_get(b, slot, now_ms);
        if (x.exists != y.exists || x.type != y.type || x.deadline_ms != y.deadline_ms ||
            x.digest != y.digest) {
            return slot;
        }
    }
    return MODEL_SLOTS;
}
