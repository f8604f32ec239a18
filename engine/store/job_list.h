/* Jobs that wait for something, in order. The writer's alone. All zeros is empty. */
#ifndef MINIKV_STORE_JOB_LIST_H
#define MINIKV_STORE_JOB_LIST_H

#include "engine/store/store.h"

struct job_list {
    struct job *first;
    struct job *last;
};

static inline void job_list_add(struct job_list *list, struct job *job)
{
    job->next = NULL;
    *(list->first == NULL ? &list->first : &list->last->next) = job;
    list->last = job;
}

/* NULL when it is empty. */
static inline struct job *job_list_take(struct job_list *list)
{
    struct job *job = list->first;
    if (job != NULL) {
        list->first = job->next;
    }
    return job;
}

static inline struct job_list job_list_take_all(struct job_list *list)
{
    const struct job_list all = *list;
    *list = (struct job_list){0};
    return all;
}

/* Tells every job that it is done, and empties the list. */
static inline void job_list_finish(struct job_list *list, struct job_result result)
{
    for (struct job *job; (job = job_list_take(list)) != NULL;) {
        job->done(job, &result);
    }
}

#endif
