/* Nobody says that a scan has been abandoned, so the table has to guess what it may forget. Every
 * cursor and every pin sits in one of a few queues. Each queue has room of its own and forgets its
 * least recently used member when that runs out, so a flood of one kind displaces only its kind.
 *
 *   SENIOR      any scan under way, while there is room. Nothing is ever displaced from here, so a
 *               scan that began before a flood outlasts it. A member leaves by being idle.
 *   CONTINUED   other scans that have come back for a second page
 *   UNTRIED     other scans that have not
 *   FINISHED    the last page of a scan, in case its reply was lost
 *   SPENT       cursors whose reply must have arrived, since the next one has been used
 *
 * One mutex guards it all, and is never held while keys are walked. */
#include "server/commands/cursors.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/random.h>

/* Fourteen digits survive a double, and Lua's way of printing one. */
static const uint64_t FIRST_NUMBER = 10000000000000;
static const uint64_t NUMBER_COUNT = 90000000000000;

enum {
    BUCKETS = 1 << 15,
    MEGABYTE = 1024 * 1024,
    MINUTE_MS = 60 * 1000,
    ALLOCATION_OVERHEAD = 16,
    TICK_WORK_LIMIT = 4096, /* for each queue */
};

enum rank {
    RANK_SENIOR,
    RANK_CONTINUED,
    RANK_UNTRIED,
    RANK_FINISHED,
    RANK_SPENT,
    RANKS,
};

struct allowance {
    size_t room;
    int64_t idle_ms;
    size_t reserve; /* the part of `room` that only scans which are seniors already may take */
};

/* Room in bytes. An idle senior steps down to CONTINUED or UNTRIED; the others are forgotten. */
static const struct allowance CURSOR_ALLOWANCES[RANKS] = {
    [RANK_SENIOR] = {(size_t)3 * MEGABYTE, (int64_t)10 * MINUTE_MS, MEGABYTE},
    [RANK_CONTINUED] = {(size_t)6 * MEGABYTE, (int64_t)24 * 60 * MINUTE_MS, 0},
    [RANK_UNTRIED] = {(size_t)8 * MEGABYTE, (int64_t)24 * 60 * MINUTE_MS, 0},
    [RANK_FINISHED] = {(size_t)1 * MEGABYTE, (int64_t)10 * MINUTE_MS, 0},
    [RANK_SPENT] = {(size_t)2 * MEGABYTE, (int64_t)10 * MINUTE_MS, 0},
};

/* Room in pins, CURSORS_PIN_LIMIT in all. No pin is ever SPENT. */
static const struct allowance PIN_ALLOWANCES[RANKS] = {
    [RANK_SENIOR] = {96, CURSORS_PIN_IDLE_MS, 0},
    [RANK_CONTINUED] = {80, CURSORS_PIN_IDLE_MS, 0},
    [RANK_UNTRIED] = {64, CURSORS_PIN_IDLE_MS, 0},
    [RANK_FINISHED] = {16, 10000, 0},
};

/* A place in a queue. It comes first in the two structs that have one. */
struct seat {
    TAILQ_ENTRY(seat) link;
    int64_t used_ms;
    uint32_t weight;
    uint8_t rank;   /* where it sits; RANKS for nowhere */
    uint8_t earned; /* where it sits when it is not a senior */
};

struct queue {
    TAILQ_HEAD(, seat) seats; /* the least recently used first */
    size_t weight;
};

struct ranking {
    struct queue queues[RANKS];
    const struct allowance *allowances;
    void (*forget)(struct cursors *cursors, struct seat *seat);
};

/* The pin of one scan. It is free while `scan` is 0. */
struct lease {
    struct seat seat;
    uint64_t scan;
    struct pin *pin;
};

struct cursor {
    struct seat seat;
    struct cursor *next_in_bucket;
    uint64_t number;
    uint64_t predecessor; /* the cursor whose page ended here */
    uint64_t successor;   /* where this one's page last ended */
    uint64_t scan;        /* the first cursor of the scan; 0 once it is counted as unpinned */
    struct lease *lease;  /* may be NULL, or have passed to another scan */
    size_t position_size;
    uint8_t position[];
};

struct cursors {
    pthread_mutex_t mutex;
    const struct clock *clock;
    int64_t now_ms; /* when the mutex was taken */
    uint64_t serial;
    struct cursors_stats stats;
    struct ranking cursor_ranking;
    struct ranking lease_ranking;
    struct lease leases[CURSORS_PIN_LIMIT + 1]; /* a newcomer is seated before another leaves */
    struct cursor *buckets[BUCKETS];
};

static void lock(struct cursors *cursors)
{
    pthread_mutex_lock(&cursors->mutex);
    cursors->now_ms = cursors->clock->steady_ms(cursors->clock);
}

static void unlock(struct cursors *cursors)
{
    pthread_mutex_unlock(&cursors->mutex);
}

static void unseat(struct ranking *ranking, struct seat *seat)
{
    if (seat->rank != RANKS) {
        struct queue *queue = &ranking->queues[seat->rank];
        TAILQ_REMOVE(&queue->seats, seat, link);
        queue->weight -= seat->weight;
        seat->rank = RANKS;
    }
}

static void evict(struct cursors *cursors, struct ranking *ranking, struct seat *seat)
{
    unseat(ranking, seat);
    ranking->forget(cursors, seat);
}

static bool has_room(const struct ranking *ranking, enum rank rank, size_t weight)
{
    return ranking->queues[rank].weight + weight <= ranking->allowances[rank].room;
}

/* Others may be forgotten to make room, but never `seat` itself. */
static void enqueue(struct cursors *cursors, struct ranking *ranking, struct seat *seat,
                    enum rank rank)
{
    struct queue *queue = &ranking->queues[rank];
    unseat(ranking, seat);
    while (!has_room(ranking, rank, seat->weight) && !TAILQ_EMPTY(&queue->seats)) {
        evict(cursors, ranking, TAILQ_FIRST(&queue->seats));
    }
    TAILQ_INSERT_TAIL(&queue->seats, seat, link);
    queue->weight += seat->weight;
    seat->rank = (uint8_t)rank;
    seat->used_ms = cursors->now_ms;
}

/* Seats a member of a scan that is under way. An heir follows a senior of the same scan. */
static void admit(struct cursors *cursors, struct ranking *ranking, struct seat *seat,
                  enum rank earned, bool heir)
{
    const bool newcomer = !heir && seat->rank != RANK_SENIOR;
    const size_t needed = seat->weight + (newcomer ? ranking->allowances[RANK_SENIOR].reserve : 0);
    unseat(ranking, seat);
    seat->earned = (uint8_t)earned;
    enqueue(cursors, ranking, seat, has_room(ranking, RANK_SENIOR, needed) ? RANK_SENIOR : earned);
}

/* The link that points to the cursor, or to NULL if there is none. */
static struct cursor **locate(struct cursors *cursors, uint64_t number)
{
    struct cursor **link = &cursors->buckets[number % BUCKETS];
    while (*link != NULL && (*link)->number != number) {
        link = &(*link)->next_in_bucket;
    }
    return link;
}

static struct bytes position_of(const struct cursor *cursor)
{
    return bytes_of(cursor->position, cursor->position_size);
}

static void forget_cursor(struct cursors *cursors, struct seat *seat)
{
    struct cursor *cursor = (struct cursor *)seat;
    *locate(cursors, cursor->number) = cursor->next_in_bucket;
    cursors->stats.cursors--;
    cursors->stats.memory_bytes -= seat->weight;
    free(cursor);
}

static void forget_lease(struct cursors *cursors, struct seat *seat)
{
    struct lease *lease = (struct lease *)seat;
    view_unpin(lease->pin);
    lease->scan = 0;
    cursors->stats.pins--;
}

static struct lease *lease_of(const struct cursor *cursor)
{
    const bool held = cursor->scan != 0 && cursor->lease != NULL;
    return held && cursor->lease->scan == cursor->scan ? cursor->lease : NULL;
}

static struct lease *take_lease(struct cursors *cursors, uint64_t scan, const struct view *view)
{
    struct pin *pin = view_pin(view, PIN_REVOCABLE);
    if (pin == NULL) {
        return NULL;
    }
    struct lease *lease = cursors->leases;
    while (lease->scan != 0) {
        lease++;
    }
    *lease = (struct lease){.seat = {.weight = 1, .rank = RANKS}, .scan = scan, .pin = pin};
    cursors->stats.pins++;
    admit(cursors, &cursors->lease_ranking, &lease->seat, RANK_UNTRIED, false);
    return lease;
}

static void start_ranking(struct ranking *ranking, const struct allowance *allowances,
                          void (*forget)(struct cursors *, struct seat *))
{
    ranking->allowances = allowances;
    ranking->forget = forget;
    for (size_t rank = 0; rank < RANKS; rank++) {
        TAILQ_INIT(&ranking->queues[rank].seats);
    }
}

struct cursors *cursors_create(const struct clock *clock)
{
    struct cursors *cursors = calloc(1, sizeof *cursors);
    if (cursors == NULL) {
        return NULL;
    }
    pthread_mutex_init(&cursors->mutex, NULL);
    cursors->clock = clock;
    /* Each run counts from a random place, so that the cursors of an earlier one mean nothing. */
    if (getrandom(&cursors->serial, sizeof cursors->serial, GRND_NONBLOCK) < 0) {
        cursors->serial = (uint64_t)clock->wall_ms(clock) * 1000003;
    }
    start_ranking(&cursors->cursor_ranking, CURSOR_ALLOWANCES, forget_cursor);
    start_ranking(&cursors->lease_ranking, PIN_ALLOWANCES, forget_lease);
    return cursors;
}

static void evict_all(struct cursors *cursors, struct ranking *ranking)
{
    for (size_t rank = 0; rank < RANKS; rank++) {
        while (!TAILQ_EMPTY(&ranking->queues[rank].seats)) {
            evict(cursors, ranking, TAILQ_FIRST(&ranking->queues[rank].seats));
        }
    }
}

void cursors_destroy(struct cursors *cursors)
{
    if (cursors == NULL) {
        return;
    }
    evict_all(cursors, &cursors->cursor_ranking);
    evict_all(cursors, &cursors->lease_ranking);
    pthread_mutex_destroy(&cursors->mutex);
    free(cursors);
}

static void retire_idle(struct cursors *cursors, struct ranking *ranking, enum rank rank)
{
    for (size_t work = 0; work < TICK_WORK_LIMIT; work++) {
        struct seat *seat = TAILQ_FIRST(&ranking->queues[rank].seats);
        if (seat == NULL || cursors->now_ms - seat->used_ms < ranking->allowances[rank].idle_ms) {
            return;
        }
        if (rank == RANK_SENIOR &&
            cursors->now_ms - seat->used_ms < ranking->allowances[seat->earned].idle_ms) {
            enqueue(cursors, ranking, seat, (enum rank)seat->earned);
        } else {
            evict(cursors, ranking, seat);
        }
    }
}

void cursors_tick(struct cursors *cursors)
{
    lock(cursors);
    for (size_t rank = 0; rank < RANKS; rank++) {
        retire_idle(cursors, &cursors->cursor_ranking, (enum rank)rank);
        retire_idle(cursors, &cursors->lease_ranking, (enum rank)rank);
    }
    unlock(cursors);
}

static void recall(struct cursors *cursors, struct cursor *cursor, const struct view *view,
                   struct view *past)
{
    struct lease *lease = lease_of(cursor);
    if (lease != NULL && view_recall(view, lease->pin, past)) {
        admit(cursors, &cursors->lease_ranking, &lease->seat, RANK_CONTINUED, false);
        return;
    }
    if (lease != NULL) {
        evict(cursors, &cursors->lease_ranking, &lease->seat);
    }
    cursors->stats.scans_unpinned += cursor->scan != 0 ? 1 : 0;
    cursor->scan = 0;
    *past = *view;
}

/* Nothing happens if the cursor is already forgotten. */
static void demote(struct cursors *cursors, uint64_t number, enum rank rank)
{
    struct cursor *cursor = *locate(cursors, number);
    if (cursor != NULL) {
        enqueue(cursors, &cursors->cursor_ranking, &cursor->seat, rank);
    }
}

enum minikv_status cursors_resume(struct cursors *cursors, uint64_t cursor, const struct view *view,
                                  struct view *past, struct buffer *position)
{
    enum minikv_status status = MINIKV_OK;
    lock(cursors);
    struct cursor *found = *locate(cursors, cursor);
    if (found == NULL) {
        cursors->stats.cursors_unknown++;
        status = MINIKV_NOT_FOUND;
    } else if (position != NULL && !buffer_assign(position, position_of(found))) {
        status = MINIKV_NO_MEMORY;
    } else {
        recall(cursors, found, view, past);
        admit(cursors, &cursors->cursor_ranking, &found->seat, RANK_CONTINUED, false);
        demote(cursors, found->predecessor, RANK_SPENT);
    }
    unlock(cursors);
    return status;
}

/* A cursor that is in the table but not seated yet, or NULL when memory runs out. */
static struct cursor *add_cursor(struct cursors *cursors, struct bytes position)
{
    const size_t size = sizeof(struct cursor) + position.size;
    struct cursor *cursor = malloc(size);
    if (cursor == NULL) {
        return NULL;
    }
    const uint64_t number = FIRST_NUMBER + cursors->serial++ % NUMBER_COUNT;
    struct cursor **bucket = &cursors->buckets[number % BUCKETS];
    *cursor = (struct cursor){
        .seat = {.weight = (uint32_t)(size + ALLOCATION_OVERHEAD), .rank = RANKS},
        .next_in_bucket = *bucket,
        .number = number,
        .position_size = position.size,
    };
    bytes_copy(cursor->position, position);
    *bucket = cursor;
    cursors->stats.cursors++;
    cursors->stats.memory_bytes += cursor->seat.weight;
    return cursor;
}

static struct cursor *add_first(struct cursors *cursors, const struct view *view,
                                struct bytes position)
{
    struct cursor *cursor = add_cursor(cursors, position);
    if (cursor != NULL) {
        cursor->scan = cursor->number;
        cursor->lease = take_lease(cursors, cursor->scan, view);
    }
    return cursor;
}

static struct cursor *find_or_add_successor(struct cursors *cursors, uint64_t number,
                                            struct bytes position)
{
    struct cursor *before = *locate(cursors, number);
    if (before == NULL) { /* forgotten while its page was being read */
        cursors->stats.scans_unpinned++;
        return add_cursor(cursors, position);
    }
    struct cursor *cursor = *locate(cursors, before->successor);
    if (cursor == NULL || !bytes_equal(position_of(cursor), position)) {
        cursor = add_cursor(cursors, position);
    }
    if (cursor != NULL) {
        before->successor = cursor->number;
        cursor->predecessor = number;
        cursor->scan = before->scan;
        cursor->lease = before->lease;
    }
    return cursor;
}

enum minikv_status cursors_advance(struct cursors *cursors, uint64_t cursor,
                                   const struct view *view, struct bytes position, uint64_t *next)
{
    const bool first = cursor == CURSOR_START;
    lock(cursors);
    const struct cursor *before = *locate(cursors, cursor);
    const bool heir = before != NULL && before->seat.rank == RANK_SENIOR;
    struct cursor *issued = first ? add_first(cursors, view, position)
                                  : find_or_add_successor(cursors, cursor, position);
    if (issued != NULL) {
        *next = issued->number;
        admit(cursors, &cursors->cursor_ranking, &issued->seat,
              first ? RANK_UNTRIED : RANK_CONTINUED, heir);
        if (heir) {
            demote(cursors, cursor, RANK_CONTINUED);
        }
    }
    unlock(cursors);
    return issued != NULL ? MINIKV_OK : MINIKV_NO_MEMORY;
}

void cursors_finish(struct cursors *cursors, uint64_t cursor)
{
    if (cursor == CURSOR_START) {
        return;
    }
    lock(cursors);
    const struct cursor *found = *locate(cursors, cursor);
    struct lease *lease = found != NULL ? lease_of(found) : NULL;
    if (lease != NULL) {
        enqueue(cursors, &cursors->lease_ranking, &lease->seat, RANK_FINISHED);
    }
    demote(cursors, cursor, RANK_FINISHED);
    unlock(cursors);
}

struct cursors_stats cursors_stats(struct cursors *cursors)
{
    lock(cursors);
    const struct cursors_stats stats = cursors->stats;
    unlock(cursors);
    return stats;
}

void cursors_reset_stats(struct cursors *cursors)
{
    lock(cursors);
    cursors->stats.scans_unpinned = 0;
    cursors->stats.cursors_unknown = 0;
    unlock(cursors);
}
