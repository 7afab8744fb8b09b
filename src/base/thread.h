/* Threads of our own. */
#pragma once

#include <pthread.h>
#include <stdint.h>

/* Starts a thread that takes no signals: those are the loop's. */
int thread_start(pthread_t *thread, void *(*run)(void *), void *context);

/* So many milliseconds from now on CLOCK_MONOTONIC, for a wait that is timed by that clock. */
struct timespec thread_deadline(int64_t delay);
