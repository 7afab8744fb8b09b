#include "report/salvage.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>

#include "base/file.h"
#include "report/schema.h"

#define ID_MAX (INT64_C(1) << 40)

/* A probe past damage goes this part further than the last, so a wide gap takes few of them. */
#define PROBE_GROWTH 1024

static const char tidy_up[] =
    "DELETE FROM report WHERE kind NOT IN (1, 2, 4) OR sender NOT IN (SELECT id FROM sender)"
    " OR (kind = 2 AND text IS NULL);"
    "COMMIT; PRAGMA journal_mode = DELETE;";

static void cleanup_database(sqlite3 **database)
{
    sqlite3_close(*database);
}

static void cleanup_statement(sqlite3_stmt **statement)
{
    sqlite3_finalize(*statement);
}

static sqlite3_stmt *prepare(sqlite3 *database, const char *text)
{
    sqlite3_stmt *statement = NULL;

    sqlite3_prepare_v2(database, text, -1, &statement, NULL);
    return statement;
}

/* Copies rows by id, in one direction, stepping over pages that cannot be read. */
static int sweep(sqlite3_stmt *from, sqlite3_stmt *to, int direction)
{
    int64_t id = direction > 0 ? 0 : ID_MAX;
    int result = SQLITE_CORRUPT;

    for (int64_t gap = 0; from && result == SQLITE_CORRUPT && id >= 0 && id <= ID_MAX;) {
        sqlite3_bind_int64(from, 1, id);
        while ((result = sqlite3_step(from)) == SQLITE_ROW) {
            int64_t found = sqlite3_column_int64(from, 0);

            /* A damaged page can give rows in any order. */
            if (found < 0 || found > ID_MAX || (found - id) * direction < 0)
                continue;
            for (int i = 0; i < sqlite3_bind_parameter_count(to); i++)
                sqlite3_bind_value(to, i + 1, sqlite3_column_value(from, i));
            sqlite3_step(to);
            if ((result = sqlite3_reset(to)) != SQLITE_OK)
                return result;
            id = found;
            gap = 0;
        }
        sqlite3_reset(from);
        id += direction * (1 + gap / PROBE_GROWTH);
        gap += 1 + gap / PROBE_GROWTH;
    }
    return result == SQLITE_DONE || result == SQLITE_CORRUPT ? SQLITE_OK : result;
}

/*
 * From both ends, since a long stride from one may pass rows that are near to the other. Upwards
 * first, since rows that are added in falling order leave their pages half empty.
 */
static int copy_table(sqlite3 *old, sqlite3 *new, const char *table, const char *places)
{
    char text[128];
    int result = SQLITE_OK;

    snprintf(text, sizeof(text), "INSERT OR IGNORE INTO %s VALUES (%s)", table, places);

    CLEANUP(cleanup_statement) sqlite3_stmt *to = prepare(new, text);
    for (int direction = 1; direction >= -1 && result == SQLITE_OK; direction -= 2) {
        snprintf(text, sizeof(text), "SELECT * FROM %s WHERE id %s", table,
                 direction > 0 ? ">= ? ORDER BY id" : "<= ? ORDER BY id DESC");

        CLEANUP(cleanup_statement) sqlite3_stmt *from = prepare(old, text);
        result = to ? sweep(from, to, direction) : SQLITE_ERROR;
    }
    return result;
}

static int64_t read_number(sqlite3 *database, const char *text)
{
    CLEANUP(cleanup_statement) sqlite3_stmt *statement = prepare(database, text);

    return statement && sqlite3_step(statement) == SQLITE_ROW ? sqlite3_column_int64(statement, 0)
                                                              : 0;
}

static int64_t rebuild(const char *path, const char *new_path, struct error *error)
{
    CLEANUP(cleanup_database) sqlite3 *old = NULL;
    CLEANUP(cleanup_database) sqlite3 *new = NULL;
    char tally[128];

    if (sqlite3_open_v2(path, &old, SQLITE_OPEN_READONLY, NULL) != SQLITE_OK ||
        sqlite3_open(new_path, &new) != SQLITE_OK)
        return error_set(error, EIO, "%s", sqlite3_errmsg(new ? new : old));
    if (schema_prepare(new, error) < 0)
        return -EIO;

    /* With this, SQLite reads a file that is shorter than its header says. */
    sqlite3_db_config(old, SQLITE_DBCONFIG_WRITABLE_SCHEMA, 1, NULL);
    sqlite3_exec(old, "PRAGMA cell_size_check = ON; BEGIN", NULL, NULL, NULL);
    snprintf(tally, sizeof(tally), "BEGIN; UPDATE tally SET value = %lld",
             (long long)read_number(old, "SELECT value FROM tally WHERE name = 'dropped'"));

    int result = sqlite3_exec(new, tally, NULL, NULL, NULL);
    if (result == SQLITE_OK)
        result = copy_table(old, new, "sender", "?,?,?,?,?");
    if (result == SQLITE_OK)
        result = copy_table(old, new, "report", "?,?,?,?,?,?,?,?,?,?,?");
    if (result == SQLITE_OK)
        result = sqlite3_exec(new, tidy_up, NULL, NULL, NULL);
    if (result != SQLITE_OK)
        return error_set(error, EIO, "%s", sqlite3_errstr(result));
    return read_number(new, "SELECT count(*) FROM report");
}

struct name {
    char text[PATH_MAX + 64];
};

static struct name name_with(const char *path, const char *suffix)
{
    struct name name;

    snprintf(name.text, sizeof(name.text), "%s%s", path, suffix);
    return name;
}

static void remove_with_its_log(const char *path)
{
    unlink(path);
    unlink(name_with(path, "-wal").text);
    unlink(name_with(path, "-shm").text);
}

/* There is a file at `path` at every moment, so a crash here leads only to another salvage. */
int64_t salvage_spool(const char *path, struct error *error)
{
    struct name new = name_with(path, ".new");
    struct name damaged = name_with(path, DAMAGED_SUFFIX);

    remove_with_its_log(new.text);

    int64_t count = rebuild(path, new.text, error);
    if (count >= 0) {
        remove_with_its_log(damaged.text);
        if (link(path, damaged.text) < 0 && rename(path, damaged.text) < 0)
            count = error_set(error, errno, "%s", errno_text(errno));
    }
    if (count >= 0) {
        rename(name_with(path, "-wal").text, name_with(path, DAMAGED_SUFFIX "-wal").text);
        unlink(name_with(path, "-shm").text);
        if (rename(new.text, path) < 0 || file_sync_directory_of(path) < 0)
            count = error_set(error, errno, "%s", errno_text(errno));
    }
    remove_with_its_log(new.text);
    if (count < 0)
        error_prefix(error, "it is damaged, and cannot be salvaged: ");
    return count < 0 ? -EIO : count;
}
