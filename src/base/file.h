/* Small files and directories. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* Reads a whole file and ends it with NUL. Returns its length; -EFBIG if it does not fit. */
ssize_t file_read(const char *path, char *text, size_t size);

/* Makes a directory and any missing parents. */
int file_make_directories(const char *path, mode_t mode);

/* Makes the directory that a file is to be in, and any missing parents. */
int file_make_directory_of(const char *path, mode_t mode);

/* Writes all of the bytes, or returns why not. */
int file_write_all(int fd, const void *bytes, size_t length);

/* Gives a file new contents, so that after a power cut it has either those or the old. Blocks. */
int file_replace(const char *path, const void *bytes, size_t length, mode_t mode);

/* Makes a file's name, new or changed, safe from a power cut. Blocks. */
int file_sync_directory_of(const char *path);

/* The bytes that are free on the file system of `path`; INT64_MAX if it does not say. */
int64_t file_room(const char *path);
