/* Looks 8-bit samples up in a table of 256 bytes, with shuffles that each reach a part of it. */
#if defined(AVX512)
INLINE Packed looked_up(const Pixel *table, Packed at) {
    Packed halves[2];
    UNROLL (i, 2)
        halves[i] = _mm512_permutex2var_epi8(load_pixels(table + 128 * i), at, load_pixels(table + 128 * i + 64));
    return _mm512_mask_blend_epi8(_mm512_movepi8_mask(at), halves[0], halves[1]);
}
#elif defined(__x86_64__)
/* A shuffle gives zero where an index's top bit is set, which picks the half. Three more bits pick the part. */
INLINE Packed looked_up(const Pixel *table, Packed at) {
    const int8_t *part = (const int8_t *)table;
    Vec low = (Vec)at, high = low ^ (Lane)0x8080, parts[8];
    UNROLL (i, 8) parts[i] = bytes_at(byte_table(part + 16 * i), low) | bytes_at(byte_table(part + 128 + 16 * i), high);
    UNROLL (i, 4) parts[i] = choose(low << 3, parts[2 * i + 1], parts[2 * i]);
    UNROLL (i, 2) parts[i] = choose(low << 2, parts[2 * i + 1], parts[2 * i]);
    return (Packed)choose(low << 1, parts[1], parts[0]);
}
#elif defined(__aarch64__)
INLINE Packed looked_up(const Pixel *table, Packed at) {
    Packed found = vqtbl4q_u8(vld1q_u8_x4(table), at);
    UNROLL (i, 3) found = vqtbx4q_u8(found, vld1q_u8_x4(table + 64 * (i + 1)), at -= 64);
    return found;
}
#endif

static void look_up_bytes(Plane source, Plane out, const uint8_t *entries) {
    Pixel table[256]; /* No store can change a copy, so it may stay in registers. */
    memcpy(table, entries, sizeof table);
    for (int y = 0; y < out.height; y++) {
        const Pixel *from = row_of(source, y);
        Pixel *to = row_of(out, y);
        ptrdiff_t done = 0;
#ifndef __arm__ /* Its shuffles reach too little to gain anything. */
        for (; done + STEP <= out.width; done += STEP)
            store_pixels(to + done, looked_up(table, load_pixels(from + done)));
#endif
        UNROLL (x, out.width - done) to[done + x] = table[from[done + x]];
    }
}
