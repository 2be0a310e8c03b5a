/* A header, "stored" blocks of the deflate format, a checksum and a length. */
#include "runtime/inspect/gzip.h"

#define LARGEST_BLOCK 0xffff
#define CRC_POLYNOMIAL 0xedb88320

static uint32_t crc_of(const char *bytes, size_t size) {
    uint32_t table[256], crc = UINT32_MAX;
    for (uint32_t byte = 0; byte < TN_COUNT_OF(table); byte++) {
        table[byte] = byte;
        for (int bit = 0; bit < 8; bit++)
            table[byte] = table[byte] >> 1 ^ (table[byte] & 1 ? CRC_POLYNOMIAL : 0);
    }
    for (size_t i = 0; i < size; i++) crc = crc >> 8 ^ table[(uint8_t)(crc ^ (uint8_t)bytes[i])];
    return ~crc;
}

static void add_little_endian(tn_text *file, uint64_t value, size_t size) {
    for (; size--; value >>= 8) tn_text_add(file, &(char){(char)value}, 1);
}

void tn_gzip_wrap(tn_text *file, const tn_text *contents) {
    /* The magic number, deflate, no flags, no time, no level, Unix. */
    static const char header[] = {0x1f, (char)0x8b, 8, 0, 0, 0, 0, 0, 0, 3};
    const char *bytes = contents->bytes.items;
    size_t size = contents->bytes.count, done = 0;
    tn_text_add(file, header, sizeof header);
    do {
        size_t block = tn_min(size - done, LARGEST_BLOCK);
        add_little_endian(file, done + block == size, 1); /* whether it is the last */
        add_little_endian(file, block, 2);
        add_little_endian(file, ~block, 2);
        if (block) tn_text_add(file, bytes + done, block);
        done += block;
    } while (done < size);
    add_little_endian(file, crc_of(bytes, size), 4);
    add_little_endian(file, size, 4);
    file->failed |= contents->failed;
}
