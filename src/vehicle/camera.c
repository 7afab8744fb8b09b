#include "vehicle/camera.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"
#include "loop/bus_connection.h"

#define SYSTEMD "org.freedesktop.systemd1"
#define SYSTEMD_PATH "/org/freedesktop/systemd1"

struct camera {
    char *unit, *path;
    struct bus_connection *connection;
    sd_bus_slot *switching, *asking;
    enum camera_state state;
    struct error failure;
};

static bool succeeded(struct camera *camera, sd_bus_message *reply)
{
    const sd_bus_error *error = sd_bus_message_get_error(reply);

    if (error)
        error_format(&camera->failure, "%s: %s", camera->unit,
                     error->message ? error->message : error->name);
    return !error;
}

static int on_switched(sd_bus_message *reply, void *context, sd_bus_error *error UNUSED)
{
    struct camera *camera = context;

    camera->switching = sd_bus_slot_unref(camera->switching);
    succeeded(camera, reply);
    return 0;
}

static int on_state(sd_bus_message *reply, void *context, sd_bus_error *error UNUSED)
{
    static const char *const states[] = {"inactive", "failed", "active", "reloading", NULL};
    struct camera *camera = context;
    const char *name = "";

    camera->asking = sd_bus_slot_unref(camera->asking);
    if (succeeded(camera, reply) && sd_bus_message_read(reply, "v", "s", &name) > 0) {
        int index = words_find(states, name);

        camera->state = index < 0 ? CAMERA_CHANGING : index < 2 ? CAMERA_OFF : CAMERA_ON;
    }
    return 0;
}

static int on_connected(void *context UNUSED, sd_bus *bus UNUSED)
{
    return 0;
}

static void on_lost(void *context, int status UNUSED)
{
    camera_forget(context);
}

static sd_bus *use_bus(struct camera *camera)
{
    sd_bus *bus = bus_connection_use(camera->connection);

    if (!bus)
        error_format(&camera->failure, "%s: there is no system bus to ask systemd on",
                     camera->unit);
    return bus;
}

struct camera *camera_new(struct event_base *loop, const char *unit)
{
    if (!*unit)
        return NULL;

    struct camera *camera = allocate(sizeof(*camera));
    camera->unit = must(strdup(unit));
    sd_bus_path_encode(SYSTEMD_PATH "/unit", unit, &camera->path);
    must(camera->path);
    camera->connection =
        bus_connection_new(loop, false, (struct bus_handler){on_connected, on_lost, camera});
    return camera;
}

void camera_free(struct camera *camera)
{
    if (!camera)
        return;
    camera_forget(camera);
    bus_connection_free(camera->connection);
    free(camera->unit);
    free(camera->path);
    free(camera);
}

void camera_forget(struct camera *camera)
{
    if (!camera)
        return;
    camera->switching = sd_bus_slot_unref(camera->switching);
    camera->asking = sd_bus_slot_unref(camera->asking);
    camera->state = CAMERA_UNKNOWN;
    camera->failure.text[0] = '\0';
}

void camera_switch(struct camera *camera, bool on)
{
    camera_forget(camera);
    if (camera && use_bus(camera))
        sd_bus_call_method_async(use_bus(camera), &camera->switching, SYSTEMD, SYSTEMD_PATH,
                                 SYSTEMD ".Manager", on ? "StartUnit" : "StopUnit", on_switched,
                                 camera, "ss", camera->unit, "replace");
}

enum camera_state camera_state(struct camera *camera)
{
    if (!camera)
        return CAMERA_OFF;
    if (!camera->asking && !camera->switching && use_bus(camera))
        sd_bus_call_method_async(use_bus(camera), &camera->asking, SYSTEMD, camera->path,
                                 "org.freedesktop.DBus.Properties", "Get", on_state, camera, "ss",
                                 SYSTEMD ".Unit", "ActiveState");
    return camera->state;
}

const char *camera_failure(const struct camera *camera)
{
    return camera && camera->failure.text[0] ? camera->failure.text : NULL;
}
