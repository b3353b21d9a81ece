/* Reads the header of a small wire format. It has two faults. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct header {
    char name[8];
    uint8_t version;
    uint8_t fragments;
    uint16_t fragment_size;
};

/* The layout is "PK", a version, a fragment count, a total size, a name length and the name. */
int read_header(const uint8_t *packet, size_t length, struct header *header)
{
    if (length < 7 || packet[0] != 'P' || packet[1] != 'K')
        return -1;
    header->version = packet[2];
    header->fragments = packet[3];

    unsigned total = packet[4] << 8 | packet[5];
    header->fragment_size = total / header->fragments;

    size_t name_length = packet[6];
    if (name_length > sizeof header->name || name_length > length - 7)
        return -1;
    memcpy(header->name, packet + 7, name_length);
    header->name[name_length] = '\0';
    return 0;
}
