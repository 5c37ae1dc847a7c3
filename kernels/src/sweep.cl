// A strided pass: inverse stages, a pointwise step, and forward stages, on a tile of neighbouring columns.
//
// The file in front of this one defines the step, `visit`, and its buffers: OPERANDS declares them and PASSED names them.
// Only the kernel marks them `restrict`: Oclgrind cannot run what an inlined function makes of it.

// The step at one position of the transform's grid, which is zero outside the signal's.
INLINE real2 step_at(const Arguments *args, uint at, real2 z, OPERANDS()) {
    if (HAS(PADDED)) {
        uint line = at / args->padded_columns, column = at - line * args->padded_columns;
        uint plane = line / args->padded_rows, row = line - plane * args->padded_rows;
        if (column >= args->columns || row >= args->rows || plane >= args->planes) return (real2)(0);
        at = (plane * args->rows + row) * args->columns + column;
    }
    return visit(args, at, z, PASSED);
}

// Tile element t holds the columns c and c + width of one row. The last tile of a slab may reach past its end.
#define EACH_ELEMENT for (uint t = get_local_id(0); t < size; t += THREADS)
#define PLACE                                                                                                          \
    uint column = first + t % width, at = (prefix * GEOMETRY(LENGTH, length) + t / width) * args->stride + column;     \
    bool left = column < args->stride, right = column + width < args->stride

KERNEL run(const Arguments arguments, global real2 *restrict work, global const real4 *restrict table,
           OPERANDS(restrict)) {
    const Arguments *args = &arguments;
    local real4 tile[TILE];
    const uint width = GEOMETRY(WIDTH, width), size = TILE_SIZE;
    const uint prefix = (uint)get_group_id(0) / args->extent, first = (uint)get_group_id(0) % args->extent * 2 * width;

    if (MAY_HAVE(INVERSE)) {
        if (HAS(INVERSE)) EACH_ELEMENT {
            PLACE;
            tile[slot(t)] = (real4)(left ? work[at] : (real2)(0), right ? work[at + width] : (real2)(0));
        }
        transform(args, tile, table, prefix, false, HAS(INVERSE));
    }
    EACH_ELEMENT {
        PLACE;
        real4 z = HAS(INVERSE) ? tile[slot(t)] : (real4)(0);
        if (left) z.xy = step_at(args, at, HAS(FETCH) ? work[at] : z.xy, PASSED);
        if (right) z.zw = step_at(args, at + width, HAS(FETCH) ? work[at + width] : z.zw, PASSED);
        if (HAS(FORWARD)) tile[slot(t)] = z;
        if (HAS(STASH) && left) work[at] = z.xy;
        if (HAS(STASH) && right) work[at + width] = z.zw;
    }
    if (MAY_HAVE(FORWARD)) {
        transform(args, tile, table, prefix, true, HAS(FORWARD));
        if (HAS(FORWARD)) EACH_ELEMENT {
            PLACE;
            real4 z = tile[slot(t)];
            if (left) work[at] = z.xy;
            if (right) work[at + width] = z.zw;
        }
    }
}
