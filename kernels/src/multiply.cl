// The paper's O(n²) products, with rows of a circulant or with a DENSE matrix, over the inputs from `first` to `last`.
//
// A workgroup owns `width` outputs. It stages the inputs through local memory a tile at a time, and shares each tile's
// terms among THREADS / width slices. Neighbouring work-items read neighbouring matrix entries.

// A flat index as its three parts, each a position times its axis's stride.
INLINE uint4 parts(const Arguments *args, uint i) {
    uint column = i % args->columns, within = i % (args->columns * args->rows);
    return (uint4)(column, within - column, i - within, 0);
}

// The parts of the circulant's row for an index into the kept rows, or of a column.
INLINE uint4 located(const Arguments *args, global const real *rows, bool is_row, uint i) {
    if (HAS(DENSE)) return (uint4)(0);
    return parts(args, is_row && HAS(ROWS) ? min((uint)rows[i], args->length - 1) : i);
}

INLINE uint wrapped(uint column, uint row, uint extent) {
    return column - row + (column < row ? extent : 0);
}

KERNEL run(const Arguments arguments, global const real *restrict matrix, global const real *restrict rows,
           global const real *restrict input, global real *restrict output) {
    const Arguments *args = &arguments;
    local real values[THREADS];
    local uint4 places[THREADS];
    const uint lane = get_local_id(0), width = args->width, slices = THREADS / width;
    const bool along_inputs = HAS(DENSE) && !HAS(TRANSPOSED);
    const uint slice = along_inputs ? lane % slices : lane / width, owned = along_inputs ? lane / slices : lane % width;
    const uint target = get_group_id(0) * width + owned, o = min(target, args->count - 1);
    const uint4 own = located(args, rows, !HAS(TRANSPOSED), o);

    real total = 0;
    for (uint start = args->first; start < args->last; start += THREADS) {
        uint terms = min((uint)THREADS, args->last - start);
        if (lane < terms) {
            values[lane] = input[start + lane];
            places[lane] = located(args, rows, HAS(TRANSPOSED), start + lane);
        }
        barrier(CLK_LOCAL_MEM_FENCE);
        real sum = 0;
        for (uint t = slice; t < terms; t += slices) {
            uint at;
            if (HAS(DENSE)) {
                at = HAS(TRANSPOSED) ? (start + t) * args->columns + o : o * args->columns + start + t;
            } else {
                uint4 column = HAS(TRANSPOSED) ? own : places[t], row = HAS(TRANSPOSED) ? places[t] : own;
                at = wrapped(column.x, row.x, args->columns);
                if (HAS(TWO)) {
                    at += wrapped(column.y, row.y, args->columns * args->rows) + wrapped(column.z, row.z, args->length);
                }
            }
            sum += matrix[at] * values[t];
        }
        total += sum;
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    values[slice * width + owned] = total;
    barrier(CLK_LOCAL_MEM_FENCE);
    if (slice == 0 && target < args->count) {
        for (uint other = 1; other < slices; other++) total += values[other * width + owned];
        accumulate(args, args->scale * total, output, target);
    }
}
