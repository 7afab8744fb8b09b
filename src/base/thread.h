/* Threads of our own. */
#pragma once

#include <pthread.h>

/* Starts a thread that takes no signals: those are the loop's. */
int thread_start(pthread_t *thread, void *(*run)(void *), void *context);
