#include "bluetooth/address.h"

#include <ctype.h>
#include <stdio.h>

#include "base/text.h"

/* Puts the digits of `text` in the place of each "x" of `form`. Separators may be left out. */
static bool fill(char *out, const char *form, const char *text, size_t length, int (*convert)(int))
{
    const char *end = text + length;

    for (; *form; form++) {
        if (*form != 'x') {
            *out++ = *form;
            text += text < end && (*text == *form || *text == '-');
        } else if (text < end && isxdigit((unsigned char)*text)) {
            *out++ = (char)convert((unsigned char)*text++);
        } else {
            return false;
        }
    }
    *out = '\0';
    return text == end;
}

bool bluetooth_parse_address(const char *text, size_t length, char address[BLUETOOTH_ADDRESS_SIZE])
{
    return fill(address, "xx:xx:xx:xx:xx:xx", text, length, toupper);
}

bool bluetooth_parse_uuid(const char *text, char uuid[BLUETOOTH_UUID_SIZE])
{
    char whole[BLUETOOTH_UUID_SIZE];

    if (text_after(text, "0x"))
        text += 2;
    if (strlen(text) == 4) {
        snprintf(whole, sizeof(whole), "0000%s%s", text, &UUID_SERIAL_PORT[8]);
        text = whole;
    }
    return fill(uuid, "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx", text, strlen(text), tolower);
}

bool bluetooth_parse_adapter(const char *text, char adapter[BLUETOOTH_ADDRESS_SIZE])
{
    const char *number = text_after(text, "hci");

    if (!number)
        return bluetooth_parse_address(text, strlen(text), adapter);
    snprintf(adapter, BLUETOOTH_ADDRESS_SIZE, "hci%.5s", number);
    return *number && strlen(number) <= 5 && !number[strspn(number, "0123456789")];
}
