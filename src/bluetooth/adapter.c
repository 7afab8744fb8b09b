/* Adapters: which one to use, why none will do, and keeping one searching. */
#include <glob.h>
#include <stdio.h>

#include "base/file.h"
#include "base/text.h"
#include "bluetooth/internal.h"

#define SYSFS "/sys/class/bluetooth/"

/* Whether any file that fits the pattern is there and, unless `first` is NUL, begins so. */
static bool any_file(const char *pattern, char first)
{
    glob_t files;
    bool found = false;
    char text[8];

    if (glob(pattern, GLOB_NOSORT, NULL, &files) != 0)
        return false;
    for (size_t i = 0; i < files.gl_pathc && !found; i++)
        found =
            !first || (file_read(files.gl_pathv[i], text, sizeof(text)) > 0 && text[0] == first);
    globfree(&files);
    return found;
}

/* `name` may be a pattern. */
static bool is_blocked(const char *name, struct error *why)
{
    char pattern[128];

    snprintf(pattern, sizeof(pattern), SYSFS "%s/rfkill*/hard", name);
    error_format(why, "Bluetooth is blocked by a switch or by the firmware (rfkill)");
    if (any_file(pattern, '1'))
        return true;
    snprintf(pattern, sizeof(pattern), SYSFS "%s/rfkill*/soft", name);
    error_format(why, "Bluetooth is blocked; try \"rfkill unblock bluetooth\"");
    return any_file(pattern, '1');
}

static bool is_better(const struct bluez_object *a, const struct bluez_object *b,
                      const char *address)
{
    const struct bluez_object *on_a = bluez_find_device(a->bluez, a, address);
    const struct bluez_object *on_b = bluez_find_device(b->bluez, b, address);
    int score_a = 2 * (on_a && on_a->paired) + a->powered;
    int score_b = 2 * (on_b && on_b->paired) + b->powered;

    return score_a != score_b ? score_a > score_b : strverscmp(a->path, b->path) < 0;
}

static const struct bluez_object *find_adapter(const struct bluez *bluez, const char *wanted,
                                               const char *address)
{
    const struct bluez_object *best = NULL;

    for (struct bluez_object *next = NULL; (next = bluez_next(bluez, next, KIND_ADAPTER, ""));) {
        bool fits = *wanted ? strcmp(wanted, bluez_adapter_name(next)) == 0 ||
                                  strcmp(wanted, next->address) == 0
                            : strcmp(address, next->address) != 0;

        if (fits && (!best || is_better(next, best, address)))
            best = next;
    }
    return best;
}

enum adapter_state bluez_choose_adapter(const struct bluez *bluez, const char *wanted,
                                        const char *address, const struct bluez_object **adapter,
                                        struct error *why)
{
    *adapter = find_adapter(bluez, wanted, address);
    if (*adapter && (*adapter)->powered)
        return ADAPTER_READY;
    if (!bluez->known) {
        error_format(why, "bluetoothd does not answer");
        return ADAPTER_UNKNOWN;
    }

    /* An adapter that is blocked from the start is never set up, so bluetoothd does not list it. */
    if (is_blocked(*adapter                    ? bluez_adapter_name(*adapter)
                   : text_after(wanted, "hci") ? wanted
                                               : "hci*",
                   why))
        return ADAPTER_BLOCKED;
    if (*adapter) {
        error_format(why, "the Bluetooth adapter %s is off; try \"bluetoothctl power on\"",
                     bluez_adapter_name(*adapter));
        return ADAPTER_OFF;
    }

    /* With no adapter, bluetoothd is not started at all; the adapter is then the thing to say. */
    if (!bluez_next(bluez, NULL, KIND_ADAPTER, "") && any_file(SYSFS "hci*", '\0')) {
        error_format(why, "%s",
                     bluez->owner[0] ? "bluetoothd has not taken up the adapter"
                                     : bluez->absence.text);
        return ADAPTER_NO_DAEMON;
    }
    error_format(why, "there is no Bluetooth adapter%s%s", *wanted ? " " : "", wanted);
    return ADAPTER_MISSING;
}

void bluez_discover(struct bluez *bluez, struct bluez_watch *watch, const char *adapter_path,
                    enum discovery what)
{
    if (what == watch->discovery && strcmp(adapter_path, watch->discovering_on) == 0)
        return;
    watch->discovery = what;
    text_copy(watch->discovering_on, sizeof(watch->discovering_on), adapter_path);
    bluez_announce(bluez);
}

static int on_steered(sd_bus_message *reply, void *context, sd_bus_error *error UNUSED)
{
    struct bluez_object *adapter = context;
    const char *fault = adapter->discovering ? bluez_error_text(reply) : NULL;

    adapter->call = sd_bus_slot_unref(adapter->call);
    text_copy(adapter->discovery_fault, sizeof(adapter->discovery_fault), fault ? fault : "");
    bluez_announce(adapter->bluez);
    return 0;
}

/* One call at a time, since bluetoothd refuses a start while a stop is under way. */
static void steer(struct bluez_object *adapter, enum discovery wanted)
{
    struct bluez_reply reply = {&adapter->call, on_steered, adapter};

    if (adapter->call || !adapter->powered)
        return;
    if (wanted != DISCOVER_NOTHING && wanted != adapter->filter) {
        adapter->filter = wanted;
        bluez_call(adapter->bluez, reply, adapter->path, BLUEZ_ADAPTER, "SetDiscoveryFilter",
                   "a{sv}", 1, "Transport", "s", wanted == DISCOVER_LOW_ENERGY ? "le" : "auto");
    } else if (adapter->discovering != (wanted != DISCOVER_NOTHING)) {
        adapter->discovering = !adapter->discovering;
        if (!adapter->discovering)
            adapter->filter = DISCOVER_NOTHING;
        bluez_call(adapter->bluez, reply, adapter->path, BLUEZ_ADAPTER,
                   adapter->discovering ? "StartDiscovery" : "StopDiscovery", "");
    }
}

void bluez_steer_discovery(struct bluez *bluez)
{
    for (struct bluez_object *adapter = NULL;
         (adapter = bluez_next(bluez, adapter, KIND_ADAPTER, ""));) {
        enum discovery wanted = DISCOVER_NOTHING;
        const struct bluez_watch *watch;

        LIST_FOREACH (watch, &bluez->watches, entry)
            if (strcmp(watch->discovering_on, adapter->path) == 0)
                wanted = MAX(wanted, watch->discovery);
        steer(adapter, wanted);
    }
}
