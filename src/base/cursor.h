/*
 * Reads little-endian values one after another, from any alignment. Past the end it gives zeros and
 * sets `overrun`, so a reader checks once.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct cursor {
    const uint8_t *next;
    size_t left;
    bool overrun;
};

/* Copies `length` bytes to `to`, or skips them if that is NULL. */
void cursor_bytes(struct cursor *cursor, void *to, size_t length);

/* `size` is 1 to 8 bytes. */
uint64_t cursor_unsigned(struct cursor *cursor, size_t size);
int64_t cursor_signed(struct cursor *cursor, size_t size);

double cursor_float(struct cursor *cursor);
double cursor_double(struct cursor *cursor);

/* The number whose two's complement is the low `bits` bits of `value`. */
int64_t sign_extend(uint64_t value, unsigned bits);
