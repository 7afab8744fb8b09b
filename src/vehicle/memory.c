#include "vehicle/memory.h"

#include <errno.h>
#include <stdio.h>

#include "base/file.h"
#include "base/json_tree.h"
#include "base/memory.h"
#include "base/text.h"

#define FILE_SIZE_MAX (1024 + MISSION_LINES_MAX * MISSION_TEXT_SIZE)

const char *const limit_names[] = {"radius", "time", "depth", "voltage", NULL};
static const char *const activity_names[] = {"none", "remote", "mission", NULL};

struct memory_job {
    struct job job;
    struct vehicle_memory *memory; /* NULL once that has been closed */
    char path[sizeof(((struct vehicle_memory *)0)->path)];
    char *text;
    int status;
};

static void read_file(struct job *base)
{
    struct memory_job *job = (struct memory_job *)base;

    job->status = (int)file_read(job->path, job->text, FILE_SIZE_MAX);
}

static void write_file(struct job *base)
{
    struct memory_job *job = (struct memory_job *)base;

    job->status = file_make_directory_of(job->path, 0750);
    if (job->status == 0)
        job->status = file_replace(job->path, job->text, strlen(job->text), 0640);
}

static bool parse_mission(const cJSON *list, struct mission *mission)
{
    const cJSON *line;
    struct error error;

    mission->lines = allocate(((size_t)cJSON_GetArraySize(list) + 1) * sizeof(*mission->lines));
    cJSON_ArrayForEach (line, list) {
        if (!cJSON_IsString(line) ||
            mission_line_parse(line->valuestring, &mission->lines[mission->count++], &error) < 0) {
            mission->count = 0;
            return false;
        }
    }
    return cJSON_IsArray(list);
}

/* Returns what is wrong with the file, or NULL. */
static const char *parse(struct vehicle_memory *memory, const char *text)
{
    CLEANUP(cleanup_json) cJSON *root = cJSON_Parse(text);
    const char *activity = json_member_text(root, "activity");

    if (json_member_number(root, "version") > VEHICLE_FILE_VERSION)
        return "it is from a later Waypost";
    if (json_member_number(root, "version") != VEHICLE_FILE_VERSION || !activity ||
        words_find(activity_names, activity) < 0)
        return "it is damaged";
    memory->activity = (enum activity)words_find(activity_names, activity);
    for (size_t i = 0; i < LIMIT_COUNT; i++)
        memory->limits[i] =
            fmax(json_member_number(json_member(root, "limits"), limit_names[i]), 0);
    return parse_mission(json_member(root, "mission"), &memory->mission) ? NULL
                                                                         : "its mission is damaged";
}

static void describe(struct json *json, const struct vehicle_memory *memory)
{
    json_open_object(json, NULL);
    json_integer(json, "version", VEHICLE_FILE_VERSION);
    json_text(json, "activity", activity_names[memory->activity]);
    json_open_object(json, "limits");
    for (size_t i = 0; i < LIMIT_COUNT; i++)
        json_number(json, limit_names[i], memory->limits[i] > 0 ? memory->limits[i] : NAN, 6);
    json_close_object(json);
    json_open_array(json, "mission");
    for (size_t i = 0; i < memory->mission.count; i++) {
        char storage[MISSION_TEXT_SIZE];
        struct buffer line = BUFFER_OVER(storage);

        mission_line_format(&line, &memory->mission.lines[i]);
        json_text(json, NULL, buffer_text(&line));
    }
    json_close_array(json);
    json_close_object(json);
    buffer_text(&json->out);
}

static void on_done(struct job *base);

static void submit(struct vehicle_memory *memory, void (*run)(struct job *), bool last)
{
    struct memory_job *job = allocate(sizeof(*job));

    job->job = (struct job){.run = run, .done = on_done};
    job->memory = last ? NULL : memory;
    memcpy(job->path, memory->path, sizeof(job->path));
    job->text = must(malloc(FILE_SIZE_MAX));
    if (run == write_file)
        describe(&(struct json){.out = {.data = job->text, .size = FILE_SIZE_MAX}}, memory);
    memory->job = job;
    memory->dirty = false;
    worker_submit(memory->disk, &job->job);
}

/* NOLINTNEXTLINE(misc-no-recursion): only with no thread, and then once */
static void on_done(struct job *base)
{
    CLEANUP(cleanup_free) struct memory_job *job = (struct memory_job *)base;
    CLEANUP(cleanup_free) char *text = job->text;
    struct vehicle_memory *memory = job->memory;
    struct error failure = {""};

    if (!memory)
        return;
    memory->job = NULL;
    if (base->run == write_file && job->status < 0)
        error_format(&failure, "cannot write %s: %s", job->path, errno_text(job->status));
    if (base->run == read_file && job->status != -ENOENT && job->status != -ENOTDIR) {
        const char *fault = job->status < 0 ? errno_text(job->status) : parse(memory, text);

        if (fault)
            error_format(&memory->fault, "cannot use %s: %s; move it away, and restart", job->path,
                         fault);
        failure = memory->fault;
    }
    if (memory->dirty && base->run == write_file)
        submit(memory, write_file, false);
    else
        memory->settled(memory->context, failure.text[0] ? failure.text : NULL);
}

void memory_open(struct vehicle_memory *memory, struct worker *disk, const char *state_directory,
                 const char *name)
{
    memory->disk = disk;
    snprintf(memory->path, sizeof(memory->path), "%s/vehicles/%s.json", state_directory, name);
    submit(memory, read_file, false);
}

void memory_save(struct vehicle_memory *memory)
{
    if (memory->fault.text[0])
        return;
    memory->dirty = true;
    if (!memory->job)
        submit(memory, write_file, false);
}

void memory_close(struct vehicle_memory *memory)
{
    bool was_read = !memory->job || memory->job->job.run == write_file;

    if (memory->job)
        memory->job->memory = NULL;
    if (memory->dirty && was_read)
        submit(memory, write_file, true);
    free(memory->mission.lines);
}
