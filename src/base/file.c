#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "base/macro.h"
#include "base/memory.h"

ssize_t file_read(const char *path, char *text, size_t size)
{
    CLEANUP(cleanup_close) int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    size_t length = 0;

    if (fd < 0)
        return -errno;
    while (length < size) {
        ssize_t count = read(fd, text + length, size - length);

        if (count < 0)
            return -errno;
        if (count == 0) {
            text[length] = '\0';
            return (ssize_t)length;
        }
        length += (size_t)count;
    }
    return -EFBIG;
}

int file_make_directories(const char *path, mode_t mode)
{
    CLEANUP(cleanup_free) char *parent = must(strdup(path));

    for (char *slash = strchr(parent, '/'); slash; slash = strchr(slash + 1, '/')) {
        /* A parent that cannot be made shows in the last step's error. */
        *slash = '\0';
        mkdir(parent, 0755);
        *slash = '/';
    }
    return mkdir(path, mode) < 0 && errno != EEXIST ? -errno : 0;
}

int file_make_directory_of(const char *path, mode_t mode)
{
    CLEANUP(cleanup_free) char *copy = must(strdup(path));

    return file_make_directories(dirname(copy), mode);
}

int file_write_all(int fd, const void *bytes, size_t length)
{
    for (const char *next = bytes; length > 0;) {
        ssize_t count = write(fd, next, length);

        if (count < 0 && errno != EINTR)
            return -errno;
        next += MAX(count, 0);
        length -= (size_t)MAX(count, 0);
    }
    return 0;
}

int file_replace(const char *path, const void *bytes, size_t length, mode_t mode)
{
    char other[PATH_MAX];

    if (snprintf(other, sizeof(other), "%s.new", path) >= (int)sizeof(other))
        return -ENAMETOOLONG;
    unlink(other);

    CLEANUP(cleanup_close) int fd = open(other, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    int status = fd < 0 ? -errno : file_write_all(fd, bytes, length);

    if (status == 0 && (fsync(fd) < 0 || rename(other, path) < 0))
        status = -errno;
    if (status < 0) {
        unlink(other);
        return status;
    }
    return file_sync_directory_of(path);
}

int file_sync_directory_of(const char *path)
{
    CLEANUP(cleanup_free) char *copy = must(strdup(path));
    CLEANUP(cleanup_close) int directory = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return directory < 0 || fsync(directory) < 0 ? -errno : 0;
}

int64_t file_room(const char *path)
{
    struct statvfs system;

    if (statvfs(path, &system) < 0 || system.f_blocks == 0)
        return INT64_MAX;
    return (int64_t)system.f_bavail * (int64_t)system.f_frsize;
}
